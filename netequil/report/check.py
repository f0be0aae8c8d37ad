"""What `check` prints: the audit of the input, and the guarantees that hold."""

from typing import cast

from netequil.core.model import BaseSpec, Model, spec_of
from netequil.economy.economy import Economy
from netequil.economy.guarantees import guarantees
from netequil.network.network import Network
from netequil.report.geography import geography_notes
from netequil.report.terminal import say, show_lines
from netequil.report.view import title_of
from netequil.tables.audit import Audit, ColumnReading
from netequil.tables.schema import fold


def show_check(model: Network | Economy) -> None:
    say(title_of(model), "bold")
    say("The input is valid.", "green")
    _show_audit(spec_of(cast(Model[BaseSpec], model)).audit)
    if isinstance(model, Economy):
        say("\n" + "\n".join(guarantees(spec_of(model))))
        return
    found = model.theorems()
    say("\nGuarantees of Asmuth, Eaves and Peterson (1977):", "bold")
    for theorem in found:
        say(str(theorem), "green" if theorem.applies else "")
    if not any(theorem.applies for theorem in found):
        say("\nThe model may well have an equilibrium all the same, and any answer is checked.")
    show_lines(geography_notes(model))


def _show_audit(audit: Audit) -> None:
    remarks: dict[str, list[str]] = {}
    for label, words in dict.fromkeys(audit.remarks):
        remarks.setdefault(label, []).append(words)
    say("\nWhat was read:", "bold")
    for table in audit.tables:
        say(f"{table.label}: {table.table}, {table.rows:,} row{'s' * (table.rows != 1)}")
        for words in remarks.pop(table.label, []):
            say(f"  ({words})")
        width = max((len(column.header) for column in table.columns), default=0)
        lines = [f"  {c.header:<{width}}  {_read_as(c, audit)}" for c in table.columns]
        say("\n".join(lines))
    for label, own in remarks.items():
        say(f"{label}: {'; '.join(own)}")
    if audit.accepted:
        say("\nAccepted:", "bold")
        say("\n".join(f"  {finding.description}" for finding in audit.accepted))
    count = len(audit.findings)
    if not count:
        say("\nNo findings.", "green")
        return
    say(f"\n{count:,} finding{'s' * (count != 1)}:", "bold")
    say("\n".join(f"  {finding}" for finding in audit.findings), "yellow")


def _read_as(column: ColumnReading, audit: Audit) -> str:
    if column.name is None:
        is_used = fold(column.header) in audit.used_attributes
        return "an attribute, " + ("used" if is_used else "not used")
    return f"as {column.name}" + (f", in {column.unit.text}" if column.unit else "")
