"""Spatial equilibrium: tables of markets and links in, checked prices and flows out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netequil._version import __version__
from netequil.errors import InputError, InputWarning, NetequilError, NoEquilibrium, NotConverged

if TYPE_CHECKING:
    from netequil import solvers
    from netequil.economy.economy import Economy
    from netequil.economy.equilibrium import EconomyEquilibrium
    from netequil.economy.fix_price import FixPriceEquilibrium, fix_price
    from netequil.files import example, read, read_scenario, write
    from netequil.files.calibrations import calibrate
    from netequil.files.saved import read_results, verify
    from netequil.files.sweeps import Sweep, sweep
    from netequil.network.equilibrium import Equilibrium
    from netequil.network.network import Network
    from netequil.solving import solve
    from netequil.solving.saved import SavedResults
    from netequil.study.calibration import Calibration
    from netequil.study.comparison import Comparison, compare
    from netequil.study.economy_comparison import EconomyComparison
    from netequil.study.scenario import Scenario
    from netequil.study.search import equilibria
    from netequil.study.sensitivity import (
        Sensitivity,
        Trace,
        gradient,
        rank_links,
        sensitivity,
        trace,
    )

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
    "Calibration": "study.calibration",
    "Comparison": "study.comparison",
    "Economy": "economy.economy",
    "EconomyComparison": "study.economy_comparison",
    "EconomyEquilibrium": "economy.equilibrium",
    "Equilibrium": "network.equilibrium",
    "FixPriceEquilibrium": "economy.fix_price",
    "Network": "network.network",
    "SavedResults": "solving.saved",
    "Scenario": "study.scenario",
    "Sensitivity": "study.sensitivity",
    "Sweep": "files.sweeps",
    "Trace": "study.sensitivity",
    "calibrate": "files.calibrations",
    "compare": "study.comparison",
    "equilibria": "study.search",
    "example": "files",
    "fix_price": "economy.fix_price",
    "gradient": "study.sensitivity",
    "rank_links": "study.sensitivity",
    "read": "files",
    "read_results": "files.saved",
    "read_scenario": "files",
    "sensitivity": "study.sensitivity",
    "solve": "solving",
    "sweep": "files.sweeps",
    "trace": "study.sensitivity",
    "verify": "files.saved",
    "write": "files",
}


def __getattr__(name: str) -> Any:
    if name == "solvers":
        return import_module("netequil.solvers")
    if name in _HOMES:
        return getattr(import_module(f"netequil.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'netequil' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
