"""How an equilibrium responds to its data: derivatives, gradients and exact paths."""

from netequil.study.sensitivity.derivatives import Sensitivity, sensitivity
from netequil.study.sensitivity.gradients import gradient, rank_links
from netequil.study.sensitivity.tracing import Trace, trace

__all__ = ["Sensitivity", "Trace", "gradient", "rank_links", "sensitivity", "trace"]
