"""The economy model as users hold it."""

from typing import Unpack

from netequil.core.model import Model
from netequil.economy.declared import EconomyInput, EconomyTables
from netequil.economy.model.build import build_spec
from netequil.economy.model.spec import Spec
from netequil.tables.faults import Faults


class Economy(Model[Spec], EconomyTables):
    """Households, producers and their markets. A model is validated when made, and never changes.

    Parameters
    ----------
    **tables_and_settings
        By name, as docs/economies.md lists them. A table is a DataFrame, a list of rows as
        dictionaries, or a dictionary of columns.

    Attributes
    ----------
    households, activities, sectors, links : DataFrame
        A copy of that table, with two-way links and their blank goods spelt out. So for the others.

    Examples
    --------
    >>> ne.Economy(
    ...     households=[{
    ...         "name": "workers",
    ...         "endowment": {"labour": 60},
    ...         "utility": {"form": "cobb_douglas", "weights": {"bread": 1}},
    ...     }],
    ...     activities=[{"name": "baking", "net_output": {"bread": 4, "labour": -1}}],
    ... )
    <Economy: 2 goods, 1 household, 1 activity>
    """

    __slots__ = ()

    def __init__(self, **tables_and_settings: Unpack[EconomyInput]) -> None:
        self._spec = build_spec(tables_and_settings, Faults())
