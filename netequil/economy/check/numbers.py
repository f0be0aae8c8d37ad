"""What a solution claims, and what follows from it for each agent."""

from dataclasses import dataclass

from netequil.arrays import Floats


@dataclass(frozen=True)
class Numbers:
    prices: Floats
    activities: Floats
    sectors: Floats
    flows: Floats
    consumption: Floats  # households by markets
    inputs: Floats  # sectors by markets
    unsold: Floats  # by row of price_bounds; negative for a shortage
    premiums: Floats  # by row of balances
