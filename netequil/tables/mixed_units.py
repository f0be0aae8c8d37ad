"""Nothing is converted between tables, so the headers that state a unit must agree."""

from collections.abc import Mapping

from netequil.tables.audit import ColumnReading
from netequil.tables.faults import Faults
from netequil.tables.schema import Schema
from netequil.tables.units import Unit, parse_unit

_MASSES = ("t", "kt", "Mt", "MT", "kg")
_Stated = dict[str, tuple[str, str]]  # by part of a unit: the word, and who said it first


def compare_units(
    schemas: Mapping[str, Schema], shown: Mapping[str, str], currencies: bool, faults: Faults
) -> None:
    """`shown` is the setting `units`. With `currencies` there are exchange rates.

    A header that the user has renamed, or a setting that is for display, is only doubted.
    """
    in_headers: _Stated = {}
    elsewhere: _Stated = {}
    for key, text in shown.items():
        for part, word in _parts(parse_unit(text), is_money=key == "price").items():
            elsewhere[part] = word, f"units.{key} = {text!r}"
    columns = [(table, own) for table in faults.tables for own in table.columns if own.unit]
    # What says how much is supplied or demanded comes before what may be a mere remark.
    for table, column in sorted(columns, key=lambda pair: pair[1].name != "quantity"):
        place = f"{column.header!r} in {table.label}"
        for part, word in _parts_of(column, schemas[table.table]).items():
            if currencies and part == "currency":
                continue
            theirs, other = in_headers.get(part) or elsewhere.get(part) or ("", "")
            problem = _problem(column, part, word, theirs, other)
            if problem and part in in_headers and not column.is_renamed:
                faults.add(problem, table.label, column=column.header)
            elif problem:
                faults.notice("unit", column.header, problem, table.label, column=column.header)
            (elsewhere if column.is_renamed else in_headers).setdefault(part, (word, place))


def _problem(column: ColumnReading, part: str, word: str, theirs: str, other: str) -> str | None:
    if theirs and theirs != word:
        renamed = f'columns = {{{column.name} = "{column.header}"}}'
        mend = f"convert it, as with the file options {renamed} and scale"
        return f"is in another unit than {other}; {mend}"
    is_limit = part == "counted in" and "capacity" in str(column.name) and not column.is_renamed
    if is_limit and not theirs and word not in _MASSES:
        mend = "if they are not, or this is only a remark, rename it"
        return f"is read as {column.name}, so quantities are taken to be in that unit too; {mend}"
    return None


def _parts_of(column: ColumnReading, schema: Schema) -> dict[str, str]:
    parts = _parts(column.unit, schema.by_name[str(column.name)].is_money)
    # Without a column `good`, a table counts in units of its own, such as those of an activity.
    return {key: word for key, word in parts.items() if schema.column("good") or key == "currency"}


def _parts(unit: Unit | None, is_money: bool) -> dict[str, str]:
    """What a unit must share with others of its kind."""
    parts = {}
    if unit and is_money:
        parts = {"currency": unit.currency, "priced by": unit.measure}
    elif unit and unit.measure and not unit.currency:
        parts = {"counted in": unit.measure, "time": unit.time}
    return {part: word for part, word in parts.items() if word}
