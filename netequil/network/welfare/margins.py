"""What a gradient of welfare starts from: the worth to the world of a little more of everything."""

from dataclasses import dataclass

from netequil.arrays import Floats
from netequil.core.result_tables import Numbers
from netequil.network.assembly.problem import Assembly
from netequil.network.model.spec import Spec
from netequil.network.welfare.surplus import Position


@dataclass(frozen=True)
class Margins:
    """Nobody gains from a small change of their own, so a weight is zero without a wedge."""

    spec: Spec
    numbers: Numbers
    assembly: Assembly
    demand: Position
    weights: Floats  # by variable
    consumer_tax: Floats  # by market: its effect before anyone responds
