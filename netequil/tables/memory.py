"""How much memory a model needs, and how much this process may have.

The needs are the least that were measured for a solve, so that no model that fits is refused.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from netequil._quiet import quietly
from netequil.errors import Fault, InputError

# Bytes for each.
FLOW = 550  # a link's row for one good and period
LINK = 200  # and its name and ends
MARKET = 450
ROW = 300  # of any other table

OVERRIDE = "NETEQUIL_MEMORY_GB"
_GB = 1e9
_LIBRARIES = 0.25 * _GB
_TOO_SMALL_TO_ASK = 0.05 * _GB
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def require_memory(need: float, cause: str, mend: str, file: str | None = None) -> None:
    """Raises `InputError` if a model of `need` bytes cannot be solved here."""
    if need < _TOO_SMALL_TO_ASK:
        return
    need += _LIBRARIES
    room, limiter = _stated_limit() or min(_limits())
    if need > room:
        sizes = f"at least {need / _GB:,.1f} GB of memory, and {limiter} {room / _GB:,.1f} GB"
        override = f"To try all the same, set the environment variable {OVERRIDE} to inf"
        message = f"the model is too large: {cause}. That needs {sizes}. {mend}. {override}"
        raise InputError(Fault(message, file))


def _stated_limit() -> tuple[float, str] | None:
    if not (text := os.environ.get(OVERRIDE, "").strip()):
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * _GB, f"{OVERRIDE} allows"
    raise InputError(f"{OVERRIDE} is {text!r}; it must be a number of gigabytes, or inf")


def _limits() -> Iterator[tuple[float, str]]:
    """Each counts what the process already holds, since that may be this very model."""
    import psutil

    process = psutil.Process()
    held = process.memory_info()
    machine = psutil.virtual_memory()
    if sys.platform == "linux":
        swap = _free_swap()
        yield machine.available + swap + held.rss, "this machine has room for"
        for limit in _group_limits():
            yield limit + swap, "this container or job is allowed"
        addresses = process.rlimit(psutil.RLIMIT_AS)[0]
        if addresses != psutil.RLIM_INFINITY:
            # Libraries and threads reserve addresses that they never fill.
            yield max(addresses - (held.vms - held.rss), 0), "`ulimit -v` leaves"
    else:
        # Windows and macOS make room on demand, by compressing pages and by growing their swap.
        yield 2 * machine.total, "this machine, with swapping, has room for"


def _free_swap() -> float:
    import psutil

    with quietly():  # about counters that containers hide, and that are not needed
        return psutil.swap_memory().free


def _group_limits() -> Iterator[int]:
    """Of the process's control group and those above it, in version 1 or 2."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            group = PurePosixPath(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int((_GROUPS / controllers / folder / file).read_bytes())
