"""Spatial equilibrium: tables of markets and links in, checked prices and flows out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netequil import _display
from netequil._version import __version__ as __version__
from netequil.errors import InputError as InputError
from netequil.errors import InputWarning as InputWarning
from netequil.errors import NetequilError as NetequilError
from netequil.errors import NoEquilibrium as NoEquilibrium
from netequil.errors import NotConverged as NotConverged

if TYPE_CHECKING:
    from netequil import solvers as solvers
    from netequil.economy.economy import Economy as Economy
    from netequil.economy.equilibrium import EconomyEquilibrium as EconomyEquilibrium
    from netequil.economy.fix_price import FixPriceEquilibrium as FixPriceEquilibrium
    from netequil.economy.fix_price import fix_price as fix_price
    from netequil.files.examples import example as example
    from netequil.files.models import read as read
    from netequil.files.results import read_results as read_results
    from netequil.files.scenarios import read_scenario as read_scenario
    from netequil.network.equilibrium import Equilibrium as Equilibrium
    from netequil.network.network import Network as Network
    from netequil.solving.methods import solve as solve
    from netequil.solving.saved import SavedResults as SavedResults
    from netequil.study.calibration.steps import Calibration as Calibration
    from netequil.study.compare import compare as compare
    from netequil.study.comparison import Comparison as Comparison
    from netequil.study.comparison import EconomyComparison as EconomyComparison
    from netequil.study.scenario import Scenario as Scenario
    from netequil.study.search import equilibria as equilibria
    from netequil.study.sensitivity.derivatives import Sensitivity as Sensitivity
    from netequil.study.sensitivity.derivatives import sensitivity as sensitivity
    from netequil.study.sensitivity.gradients import gradient as gradient
    from netequil.study.sensitivity.gradients import rank_links as rank_links
    from netequil.study.sensitivity.tracing import Trace as Trace
    from netequil.study.sensitivity.tracing import trace as trace
    from netequil.workflows.calibration import calibrate as calibrate
    from netequil.workflows.sweeps import Sweep as Sweep
    from netequil.workflows.sweeps import sweep as sweep
    from netequil.workflows.verification import verify as verify
    from netequil.workflows.writing import write as write

# Loaded on first use, so that `netequil --help` does not wait for pandas and numba.
_HOMES = {
    "economy.economy": "Economy",
    "economy.equilibrium": "EconomyEquilibrium",
    "economy.fix_price": "FixPriceEquilibrium fix_price",
    "files.examples": "example",
    "files.models": "read",
    "files.results": "read_results",
    "files.scenarios": "read_scenario",
    "network.equilibrium": "Equilibrium",
    "network.network": "Network",
    "solving.saved": "SavedResults",
    "solving.methods": "solve",
    "study.calibration.steps": "Calibration",
    "study.compare": "compare",
    "study.comparison": "Comparison EconomyComparison",
    "study.scenario": "Scenario",
    "study.search": "equilibria",
    "study.sensitivity.derivatives": "Sensitivity sensitivity",
    "study.sensitivity.gradients": "gradient rank_links",
    "study.sensitivity.tracing": "Trace trace",
    "workflows.calibration": "calibrate",
    "workflows.sweeps": "Sweep sweep",
    "workflows.verification": "verify",
    "workflows.writing": "write",
}


def _load(name: str) -> Any:
    if name == "solvers":
        return import_module("netequil.solvers")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"netequil.{module}"), name)
    raise AttributeError(f"module 'netequil' has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker would allow any name; it goes by the imports above
    __getattr__ = _load
    _LOADED = "InputError InputWarning NetequilError NoEquilibrium NotConverged __version__"
    __all__ = sorted(" ".join([_LOADED, "solvers", *_HOMES.values()]).split())
    __dir__ = __all__.copy

_display.provider = lambda: import_module("netequil.report.display")
