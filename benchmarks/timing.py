"""What the benchmarks share: a stopwatch, a memory gauge and Markdown tables."""

import gc
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import Any

from netequil import InputWarning


def best_time(job: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest of several runs, and what the last returned."""
    times = []
    for _ in range(repeats):
        result = None  # so that two results are never in memory at once
        began = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - began)
    return min(times), result


def timed_afresh(make: Callable[[], Any], job: Callable[[Any], Any]) -> tuple[float, Any]:
    """One run on something newly made, which so has nothing left from an earlier run."""
    made = make()
    gc.collect()
    return best_time(lambda: job(made), 1)


def spread(ratios: Sequence[float]) -> str:
    """The median, with the range."""
    digits = 0 if min(ratios) >= 20 else 1
    low, middle, high = (f"{x:.{digits}f}" for x in (min(ratios), median(ratios), max(ratios)))
    return f"{middle}x ({low} to {high})"


def peak_megabytes() -> float:
    """Of this process so far."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    try:
        with open("/proc/self/status", "rb") as status:  # unlike ru_maxrss, not a parent's
            return next(int(line.split()[1]) for line in status if line.startswith(b"VmHWM")) / 1024
    except OSError:
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak / 2**20 if sys.platform == "darwin" else peak / 1024


def without_findings() -> warnings.catch_warnings:
    """Generated models have dead ends and idle goods by design."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(headers) + " |\n" + "|---" * len(headers) + "|", flush=True)
    with without_findings():
        for row in rows:
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
