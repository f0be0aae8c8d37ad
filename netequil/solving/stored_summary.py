"""Holding the claims of a stored summary.json to the model and to the checked tables."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from netequil.core.conditions import Verdict
from netequil.errors import InputWarning

_ABSENT = "absent"
# Results stay an equilibrium of a model that is renamed, reordered or harmlessly edited.
_PROVENANCE = ("name", "digest", "units")


@dataclass(frozen=True)
class Figure:
    """A claim that is right if within the tolerance, as a share of `size`."""

    value: float
    size: float


def false_claims(summary: Mapping[str, Any], facts: Mapping[str, Any], tol: float) -> Verdict:
    """`facts` has the values that some of the summary's keys must have. KEY.NAME is within KEY."""
    words = [*_implausible(summary, tol)]
    for key, fact in {"status": "solved", **facts}.items():
        claim = _lookup(summary, key)
        if key in _PROVENANCE or _holds(claim, fact, tol):
            continue
        right = fact.value if isinstance(fact, Figure) else fact
        words.append(f"{key} is {claim!r}, and should be {right!r}")
    others = [key for key in _PROVENANCE if key in facts and _lookup(summary, key) != facts[key]]
    if others and not words:
        message = f"summary.json has another {' and '.join(others)} than this model: the results "
        message += "were made from one that differs from it"
        warnings.warn(message, InputWarning, stacklevel=5)
    return Verdict.of(1.0, [f"summary.json: {line}" for line in words])


def _lookup(summary: Mapping[str, Any], key: str) -> Any:
    found: Any = summary
    for name in key.split("."):
        found = found.get(name, _ABSENT) if isinstance(found, Mapping) else _ABSENT
    return found


def _is_number(claim: Any) -> bool:
    return type(claim) in (int, float)


def _holds(claim: Any, fact: Any, tol: float) -> bool:
    if not isinstance(fact, Figure):
        return claim == fact
    margin = tol * fact.size
    return _is_number(claim) and fact.value - margin <= claim <= fact.value + margin


def _implausible(summary: Mapping[str, Any], tol: float) -> Iterator[str]:
    """The tables have met `tol`, so the solve cannot have found them much further out."""
    version, residual, their_tol = (_lookup(summary, key) for key in ("version", "residual", "tol"))
    if not (isinstance(version, str) and re.match(r"\d+\.\d+", version)):
        yield f"version is {version!r}, which names no release"
    if not re.fullmatch("sha256:[0-9a-f]{64}", str(summary.get("digest"))):
        yield "digest is not a model's fingerprint"
    if not (_is_number(their_tol) and 0 < their_tol < 1):
        yield f"tol is {their_tol!r}, and should be above 0 and below 1"
    elif not (_is_number(residual) and 0 <= residual <= their_tol):
        yield f"residual is {residual!r}, and should be from 0 to its tol of {their_tol!r}"
    elif residual > 10 * max(tol, 1e-9):
        yield f"residual is {residual!r}, which is far above that of the tables"
