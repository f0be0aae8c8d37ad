"""The network model as users hold it."""

from typing import Any

import pandas as pd

from netequil.arrays import Floats, Sparse
from netequil.network.model import convert
from netequil.network.model.build import build_spec
from netequil.network.model.schema import SCHEMAS
from netequil.network.model.spec import Spec
from netequil.network.theorems import Theorem, theorems
from netequil.tables.faults import Faults


class Network:
    """Markets at nodes, joined by links. A model is validated when made, and never changes.

    Give tables and settings by name, as docs/reference.md lists them. A table is a DataFrame, or
    a list of rows as dictionaries. Each table can be read back under its name (`model.links`), as
    a copy with blank goods, blank periods and two-way links spelt out.

    >>> model = Network(
    ...     supply=[{"node": "farm", "price_intercept": 10, "price_slope": 1}],
    ...     demand=[{"node": "city", "price_intercept": 100, "price_slope": -2}],
    ...     links=[{"from": "farm", "to": "city", "cost": 6}],
    ... )
    >>> model
    <Network: 2 nodes, 1 good, 1 link>
    """

    __slots__ = ("_spec",)
    _spec: Spec

    def __init__(self, **tables_and_settings: Any) -> None:
        self._spec = build_spec(tables_and_settings, Faults())

    @classmethod
    def _of(cls, spec: Spec) -> "Network":
        model = object.__new__(cls)
        model._spec = spec
        return model

    @classmethod
    def from_arrays(
        cls,
        tail: Any,
        head: Any,
        A: Any,
        a: Any,
        C: Any,
        c: Any,
        *,
        nodes: Any = None,
        goods: Any = None,
    ) -> "Network":
        """The model of Asmuth, Eaves and Peterson.

        Prices at node i are `A[i] @ h[i] + a[i]` for net exports h. Link s runs from node `tail[s]`
        to node `head[s]` at unit costs `C[s] @ f[s] + c[s]`. Nodes, goods and links are named
        "0", "1", ... unless `nodes` and `goods` give names.
        """
        arrays = {"tail": tail, "head": head, "A": A, "a": a, "C": C, "c": c}
        return cls(**convert.from_arrays(arrays, nodes, goods))

    @classmethod
    def from_networkx(cls, graph: Any, **tables_and_settings: Any) -> "Network":
        """A model from a graph, whose edges are rows of `links`; undirected ones are two-way.

        A node's attributes `supply`, `demand`, `markets` and so on hold its row, or list of rows,
        of that table. Graph attributes give settings. Keywords add or replace tables and settings.
        """
        return cls(**convert.from_graph(graph) | tables_and_settings)

    def to_networkx(self) -> Any:
        """A `MultiDiGraph` with an edge for each row of `links`; `from_networkx` reads it."""
        return convert.to_graph(self._spec)

    @property
    def name(self) -> str:
        return self._spec.settings.name

    @property
    def goods(self) -> tuple[str, ...]:
        return tuple(self._spec.names.goods)

    @property
    def periods(self) -> tuple[str, ...]:
        return tuple(self._spec.names.periods)

    def lcp(self) -> tuple[Sparse, Floats]:
        """M and q of the standard LCP whose first variables are the flows.

        Flows go link by link, and good within link. In a model of only price/export maps and links
        they are the only variables, and M and q are those of the paper. The model must be affine.
        """
        from netequil.network.assembly.standard_form import standard_form

        return standard_form(self._spec)

    def theorems(self) -> tuple[Theorem, ...]:
        """Whether each of Theorems 1-3 of Asmuth, Eaves and Peterson applies, and if not why."""
        return theorems(self._spec)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in SCHEMAS:
            raise AttributeError(f"'Network' object has no attribute {name!r}")
        return self._spec[name].to_frame()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *SCHEMAS]

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        return f"<Network{title}: {describe(self._spec)}>"


def counts(spec: Spec) -> dict[str, int]:
    nodes, goods, periods = spec.shape
    timed = {"periods": periods} if len(spec.names.periods) else {}
    links = len(spec.edge_rows)
    if timed:
        links = len(spec["links"].to_frame().drop_duplicates(["link", "from", "to"]))
    return {"nodes": nodes, "goods": goods, **timed, "links": links}


def describe(spec: Spec) -> str:
    return ", ".join(f"{n:,} {what[:-1] if n == 1 else what}" for what, n in counts(spec).items())
