"""The observed year, as arrays on a model's own rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.core.labels import matching
from netequil.core.registry import unsupported
from netequil.links.curve_forms import given
from netequil.network.building.steps import expand_spec
from netequil.network.labels import labels
from netequil.network.model.schema import OBSERVED
from netequil.network.model.spec import Spec
from netequil.study.calibration.slips import without
from netequil.tables.faults import Faults
from netequil.tables.table import Origin, Table, first_seen

SIDES = ("supply", "demand")


@dataclass(frozen=True)
class Year:
    quantity: dict[str, Floats]  # by row of `supply` and of `demand`
    flow: Floats  # by row of `links`; NaN throughout a good whose flows are not known


@dataclass(frozen=True)
class Prices:
    """By market, in the common currency and before taxes."""

    producer: Floats
    consumer: Floats
    estimated: Mask

    def on_curves(self, spec: Spec, side: str) -> Floats:
        """As each row of `supply` or `demand` meets them: in local currency, and after tax."""
        factor, offset = spec.price_wedge(side)
        price = self.producer if side == "supply" else self.consumer
        return (factor * price + offset)[spec.market(spec[side])]


def observed_year(spec: Spec) -> tuple[Spec, Year, list[str]]:
    """Also returns the model with links, if it had none, and notes on what was passed over."""
    faults = Faults()
    notes = []
    observed = spec["observed"]
    _refuse_the_unobserved(spec, faults)
    home = observed.codes("from") == observed.codes("to")
    if home.any():
        words = "were left out: home sales follow from the balances"
        notes.append(f"{home.sum()} observed flows from a node to itself {words}.")
        observed = observed.take(np.flatnonzero(~home))
    keys = [c for c in ("link", "from", "to", "good", "period") if observed.filled(c).any()]
    if len(observed):
        mend = "keep one year and one kind of report, not its mirror, with the file option `where`"
        faults.repeats(observed, [observed.codes(key) for key in keys], "to", mend)
    faults.raise_any()
    if len(observed) and not len(spec["links"]):
        columns = {key: observed.columns[key] for key in keys}
        tables = {**spec.tables, "links": Table(spec["links"].schema, columns, observed.origin)}
        spec = expand_spec(tables, spec.settings, faults, spec.nodes_listed)
        words = "so each observed pair got one, with no cost but its adjustment"
        notes.append(f"The model had no links, {words}.")

    links = spec["links"]
    flow = np.full(len(spec["links"]), np.nan)
    if len(observed):
        row = _link_rows(spec, observed, faults)
        flow[np.isin(links.codes("good"), observed.codes("good"))] = 0.0
        flow[row[row >= 0]] = observed.numbers("flow")[row >= 0]
        beyond = (row >= 0) & (observed.numbers("flow") > spec.capacity[row])
        message = "is more than the link's capacity; raise that, or check the units"
        faults.rows(observed, beyond, "flow", message)
    faults.raise_any()
    if idle := sum(int((~is_observed(spec[side])).sum()) for side in SIDES):
        words = "have no observed quantity, and were taken to be idle in that year"
        notes.append(f"{idle} curves {words}.")
    quantity = {s: np.where(is_observed(spec[s]), spec[s].numbers("quantity"), 0.0) for s in SIDES}
    return spec, Year(quantity, flow), notes


def is_observed(curves: Table) -> Mask:
    """Beside a function, `quantity` is only a hint."""
    functions = curves.filled("price_function") | curves.filled("quantity_function")
    return curves.filled("quantity") & ~functions


def _refuse_the_unobserved(spec: Spec, faults: Faults) -> None:
    message = "cannot be calibrated; add market power afterwards, by a scenario"
    faults.rows(spec["supply"], spec["supply"].numbers("conduct") > 0, "conduct", message)
    for side in SIDES:
        if len(spec[side]) and not is_observed(spec[side]).any():
            message = "has no observed point; give quantity, elasticity and, if known, price"
            faults.rows(spec[side], ~is_observed(spec[side]), None, message)
    message = "has no observed levels to reproduce; give them as supply and demand, "
    message += "and add it afterwards"
    if len(spec["markets"]):
        faults.add(message, spec["markets"].origin.label)
    for feature in unsupported(spec.features, "calibration"):
        table = spec[feature.schemas[0].name]
        shared = table.schema.columns != feature.schemas[0].columns
        faults.add(f"{feature.name} {message}" if shared else message, table.origin.label)


def _link_rows(spec: Spec, observed: Table, faults: Faults) -> Ints:
    """The row of `links` for each observation, by its name if it gives one."""
    ours = labels(spec, "flows")
    named = observed.filled("link")
    row = np.full(len(observed), -1)
    for rows, columns in ((named, list(ours)), (~named, [c for c in ours if c != "link"])):
        theirs = {column: observed.text(column)[rows] for column in columns}
        row[rows] = matching(theirs, {column: ours[column] for column in columns})
    pair = first_seen(spec.origin, spec.destination)
    parallel = np.append(np.bincount(pair)[pair] > 1, False)[row]
    if (row < 0).any():
        faults.rows(observed, row < 0, "to", _without_link(spec, observed))
    message = "has parallel links; say which, in a column `link`"
    faults.rows(observed, parallel & ~named, "to", message)
    return row


def _without_link(spec: Spec, observed: Table) -> Callable[[int], str]:
    tail, head = spec.market(observed, "from"), spec.market(observed, "to")
    count = spec.market_count
    linked_back = np.isin(head * count + tail, spec.origin * count + spec.destination)
    listed_back = np.isin(head * count + tail, tail * count + head)

    def words(row: int) -> str:
        if linked_back[row] and listed_back[row]:
            mend = "keep either the exporters' or the importers' reports"
            mend = f"if these are mirror flows, {mend}, with the file option `where`"
            return f"has no link, and is also listed the other way; add a link or, {mend}"
        if linked_back[row]:
            mend = "exchange them in the file option `columns`, or add a link"
            return f"has no link but one the other way, so `from` and `to` look swapped; {mend}"
        from_linked = (spec.origin == tail[row]).any()
        end = "to" if from_linked or not (spec.destination == head[row]).any() else "from"
        option = without(end, observed.cell(end, row))
        return f"has no link; add one, or leave such rows out with the file option {option}"

    return words


def with_year(spec: Spec, year: Year, prices: Prices) -> dict[str, Table]:
    """The model's tables, with each curve through its balanced point."""
    tables = dict(spec.tables)
    for side in SIDES:
        table = spec[side]
        if len(table):
            old = table.numbers("price")
            seen = is_observed(table)
            price = np.where(given(table, "elasticity"), prices.on_curves(spec, side), old)
            # Keep an observed price to the last digit, not as it comes back from its taxes.
            price = np.where(np.abs(price - old) <= 1e-13 * np.abs(price), old, price)
            quantity = np.where(seen, year.quantity[side], table.numbers("quantity"))
            tables[side] = table.assign({"quantity": quantity, "price": price})
    used = np.flatnonzero(year.flow)
    columns = {name: cells[used] for name, cells in labels(spec, "flows").items()}
    origin = Origin("table observed", np.arange(1, len(used) + 1))
    return tables | {"observed": Table(OBSERVED, columns | {"flow": year.flow[used]}, origin)}
