"""The types of what is read from a file, whose kind is not known until the program runs.

To a type checker they have the names of both kinds, so that it passes any correct program and still
refuses a name that neither has.
"""

from typing import TYPE_CHECKING

from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network

if TYPE_CHECKING:

    class EitherModel(Network, Economy): ...

    class EitherEquilibrium(Equilibrium, EconomyEquilibrium):  # type: ignore[misc]
        model: EitherModel

else:
    EitherModel = Network | Economy
    EitherEquilibrium = Equilibrium | EconomyEquilibrium
