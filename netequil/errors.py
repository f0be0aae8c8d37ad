"""The three ways in which a call can end without an equilibrium, and one warning."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `message` says what, and how to mend it."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: object = field(default=None, hash=False)

    def __str__(self) -> str:
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
            None if self.value is None else f"value {self.value!r}",
        ]
        prefix = ", ".join(part for part in place if part)
        return f"{prefix}: {self.message}" if prefix else self.message


@dataclass(frozen=True)
class Finding(Fault):
    """Input that is legal, but unused or unlikely. `subjects` are the names that it is about."""

    kind: str = ""
    subjects: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        entry = f"{self.kind}: {self.subjects[0]}" if len(self.subjects) == 1 else self.kind
        return f"{self.description} (if meant: accept = [{json.dumps(entry, ensure_ascii=False)}])"


class NetequilError(Exception):
    """Base of the errors that netequil raises on purpose.

    Examples
    --------
    >>> issubclass(ne.NotConverged, ne.NetequilError)
    True
    """


class InputError(NetequilError, ValueError):
    """The input is wrong, or the method does not fit the model. `faults` lists each cause.

    Examples
    --------
    >>> ne.Network()
    Traceback (most recent call last):
    netequil.errors.InputError: the model has no markets; ...
    """

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        return "\n  ".join([f"{len(self.faults)} faults in the input:", *map(str, self.faults)])


class Unsolved(NetequilError):
    """A valid model gave no equilibrium. `method` ran; `residual` is the best it reached."""

    status = "failed"

    def __init__(self, message: str, method: str = "", residual: float | None = None) -> None:
        super().__init__(message)
        self.method = method
        self.residual = residual


class NoEquilibrium(Unsolved):
    """It is proved that the model has no equilibrium. `method` is the one that ran.

    Examples
    --------
    >>> ne.solve(ne.Network(demand=[{"node": "A", "quantity": 5}]))
    Traceback (most recent call last):
    netequil.errors.NoEquilibrium: No equilibrium exists: the fixed demand for good at A ...
    """

    status = "infeasible"


class NotConverged(Unsolved):
    """The method stopped with neither an equilibrium nor a proof that there is none.

    `method` is the one that came nearest, and `residual` how near.

    Examples
    --------
    >>> ne.solve(ne.read(ne.example("dantzig")), max_pivots=1)
    Traceback (most recent call last):
    netequil.errors.NotConverged: No equilibrium was found: the solve reached its limit ...
    """


class InputWarning(UserWarning):
    """The input is legal, but probably not what was meant.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", ne.InputWarning)
    """

    # All that were found with this one, for a caller who makes the first warning an error.
    findings: tuple[Finding, ...] = ()
