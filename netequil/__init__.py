"""Spatial equilibrium: tables of markets and links in, checked prices and flows out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netequil import _display
from netequil._version import __version__
from netequil.errors import InputError, InputWarning, NetequilError, NoEquilibrium, NotConverged

if TYPE_CHECKING:
    from netequil import solvers
    from netequil.economy.economy import Economy
    from netequil.economy.equilibrium import EconomyEquilibrium
    from netequil.economy.fix_price import FixPriceEquilibrium, fix_price
    from netequil.files.examples import example
    from netequil.files.models import read
    from netequil.files.results import read_results
    from netequil.files.scenarios import read_scenario
    from netequil.network.equilibrium import Equilibrium
    from netequil.network.network import Network
    from netequil.solving.methods import solve
    from netequil.solving.saved import SavedResults
    from netequil.study.calibration.steps import Calibration
    from netequil.study.compare import compare
    from netequil.study.comparison import Comparison, EconomyComparison
    from netequil.study.scenario import Scenario
    from netequil.study.search import equilibria
    from netequil.study.sensitivity.derivatives import Sensitivity, sensitivity
    from netequil.study.sensitivity.gradients import gradient, rank_links
    from netequil.study.sensitivity.tracing import Trace, trace
    from netequil.workflows.calibration import calibrate
    from netequil.workflows.sweeps import Sweep, sweep
    from netequil.workflows.verification import verify
    from netequil.workflows.writing import write

__all__ = [
    "Calibration",
    "Comparison",
    "Economy",
    "EconomyComparison",
    "EconomyEquilibrium",
    "Equilibrium",
    "FixPriceEquilibrium",
    "InputError",
    "InputWarning",
    "NetequilError",
    "Network",
    "NoEquilibrium",
    "NotConverged",
    "SavedResults",
    "Scenario",
    "Sensitivity",
    "Sweep",
    "Trace",
    "__version__",
    "calibrate",
    "compare",
    "equilibria",
    "example",
    "fix_price",
    "gradient",
    "rank_links",
    "read",
    "read_results",
    "read_scenario",
    "sensitivity",
    "solve",
    "solvers",
    "sweep",
    "trace",
    "verify",
    "write",
]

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


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # a type checker would take it to allow any name
    __getattr__ = _load

_display.provider = lambda: import_module("netequil.report.display")
