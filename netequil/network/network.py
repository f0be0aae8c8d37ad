"""The network model as users hold it."""

from collections.abc import Iterable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from netequil.arrays import Floats, Sparse
from netequil.core.model import Model, model_of
from netequil.network.building import convert
from netequil.network.building.steps import build_spec
from netequil.network.declared import NetworkInput, NetworkTables
from netequil.network.model.spec import Spec
from netequil.network.standard_form import standard_form
from netequil.network.theorems import Theorem, theorems
from netequil.tables.faults import Faults


class Network(Model[Spec], NetworkTables):
    """Markets at nodes, joined by links. A model is validated when made, and never changes.

    Parameters
    ----------
    **tables_and_settings
        By name, as docs/reference.md lists them. A table is a DataFrame, or a list of rows as
        dictionaries. Each can be read back under its name (`model.links`), as a copy with blank
        goods, blank periods and two-way links spelt out.

    Examples
    --------
    >>> ne.Network(
    ...     supply=[{"node": "farm", "price_intercept": 10, "price_slope": 1}],
    ...     demand=[{"node": "city", "price_intercept": 100, "price_slope": -2}],
    ...     links=[{"from": "farm", "to": "city", "cost": 6}],
    ... )
    <Network: 2 nodes, 1 good, 1 link>
    """

    __slots__ = ()

    def __init__(self, **tables_and_settings: Unpack[NetworkInput]) -> None:
        self._spec = build_spec(tables_and_settings, Faults())

    @classmethod
    def from_arrays(
        cls,
        tail: ArrayLike,
        head: ArrayLike,
        A: ArrayLike,
        a: ArrayLike,
        C: ArrayLike,
        c: ArrayLike,
        *,
        nodes: Iterable[object] | None = None,
        goods: Iterable[object] | None = None,
        accept: Iterable[str] | None = None,
    ) -> "Network":
        """The model of Asmuth, Eaves and Peterson (1977).

        Prices at node i are `A[i] @ h[i] + a[i]` for net exports h. Link s runs from node `tail[s]`
        to node `head[s]` at unit costs `C[s] @ f[s] + c[s]`. Nodes, goods and links are named
        "0", "1", ... unless `nodes` and `goods` give names. `accept` lists findings that are meant.
        """
        arrays = {"tail": tail, "head": head, "A": A, "a": a, "C": C, "c": c}
        return cls(**convert.from_arrays(arrays, nodes, goods), accept=accept)

    @classmethod
    def from_networkx(cls, graph: Any, **tables_and_settings: Unpack[NetworkInput]) -> "Network":
        """A model from a graph, whose edges are rows of `links`; undirected ones are two-way.

        A node's attributes `supply`, `demand`, `markets` and so on hold its row, or list of rows,
        of that table. Graph attributes give settings. Keywords add or replace tables and settings.
        """
        given = {**convert.from_graph(graph), **tables_and_settings}
        return model_of(cls, build_spec(given, Faults()))

    def to_networkx(self) -> Any:
        """A `MultiDiGraph` with an edge for each row of `links`; `from_networkx` reads it."""
        return convert.to_graph(self._spec)

    @property
    def periods(self) -> tuple[str, ...]:
        """Every period, in order; none in a model without time."""
        return tuple(self._spec.names.periods)

    def lcp(self) -> tuple[Sparse, Floats]:
        """M and q of the standard LCP whose first variables are the flows.

        Flows go link by link, and good within link. In a model of only price/export maps and links
        they are the only variables, and M and q are those of Asmuth, Eaves and Peterson.
        The model must be affine.
        """
        return standard_form(self._spec)

    def theorems(self) -> tuple[Theorem, ...]:
        """Whether each of Theorems 1-3 of Asmuth, Eaves and Peterson applies, and if not why."""
        return theorems(self._spec)
