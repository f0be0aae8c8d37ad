"""What surrounds every command: progress, warnings, and errors turned into exit codes."""

import atexit
import gc
import json
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import typer

from netequil._version import FORMAT, __version__
from netequil.errors import InputError, InputWarning, NoEquilibrium, Unsolved


def tell(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


@contextmanager
def exit_codes(as_json: bool = False, strict: bool = False) -> Iterator[None]:
    """2 for bad input, 3 for a proof that there is no equilibrium, 4 for any other failure."""
    # Importing pandas and numba makes a million objects and no garbage. Searching them for some,
    # then and again at exit, would be a fifth of a small model's time.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            warnings.simplefilter("error" if strict else "default", InputWarning)
            yield
    except InputWarning as warning:
        tell(f"Error: {InputError(warning.findings or str(warning))}")
        raise typer.Exit(2) from None
    except InputError as error:
        tell(f"Error: {error}")
        raise typer.Exit(2) from None
    except (typer.Exit, BrokenPipeError):
        raise
    except KeyboardInterrupt:
        tell("Interrupted.")
        raise typer.Exit(130) from None
    except Exception as error:
        if not isinstance(error, Unsolved):
            fault = f"met a fault of its own ({error!r})"
            cause = "ran out of memory" if isinstance(error, MemoryError) else fault
            error = Unsolved(f"Error: netequil {cause}. The same call from Python shows where.")
        tell(str(error))
        if as_json:
            residual = error.residual if (error.residual or 0.0) < 1e308 else None
            outcome = {"status": error.status, "method": error.method, "residual": residual}
            summary = {"format": FORMAT, **outcome, "message": str(error), "version": __version__}
            print(json.dumps(summary, indent=2))
        raise typer.Exit(3 if isinstance(error, NoEquilibrium) else 4) from None


@contextmanager
def progress() -> Iterator["_Bar"]:
    """Says when code is being compiled, and shows a bar once a solve has taken a second."""
    from numba.core import event

    class Compiling(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                wait = "This takes up to half a minute, and is kept for later runs."
                tell(f"Compiling part of the solver for this machine. {wait}")
            self.told = True

        def on_end(self, _: event.Event) -> None:
            bar.began = time.monotonic()

    with closing(_Bar()) as bar, event.install_listener("numba:compile", Compiling()):
        yield bar


class _Bar:
    def __init__(self) -> None:
        self.began = self.printed = time.monotonic()
        self.bar: Any = None

    def __call__(self, stage: str, done: float) -> None:
        now = time.monotonic()
        if not sys.stderr.isatty():
            if now - max(self.began, self.printed) > 5:  # a log file gets a line now and then
                self.printed = now
                tell(f"Solving: {stage} ({done:.0%})")
        elif self.bar is not None:
            self.bar.update(self.bar.task_ids[0], description=stage, completed=done)
        elif now - self.began > 1:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TimeElapsedColumn

            columns = "Solving", BarColumn(), TimeElapsedColumn(), "{task.description}"
            self.bar = Progress(*columns, console=Console(stderr=True), transient=True)
            self.bar.add_task(stage, total=1)
            self.bar.start()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.stop()
