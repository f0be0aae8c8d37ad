"""A Dask cluster as a pool of workers, with a plain message for each way in which it can fail."""

import logging
import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any

from netequil._version import __version__
from netequil.errors import InputError, NotConverged

Pool = tuple[futures.Executor, Callable[[], int]]  # with how many batches it can now run at once
RESUME = "What is done is kept: run the sweep again to go on."
_SECONDS_TO_CONNECT = 10
_SECONDS_TO_ANSWER = 60
_WAIT_FOR_WORKERS = "30s"
_WAIT_SETTING = "distributed.scheduler.no-workers-timeout"
_INSTALL = f"install netequil[dask] {__version__} on the scheduler and on every worker"
# A client that loses its scheduler logs tracebacks through these.
_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """Dask itself gives a lost worker's batches to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        mend = "install netequil with its extra, as netequil[dask]"
        raise InputError(f"--scheduler needs Dask; {mend}") from None
    with _without_logs():
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError):
            mend = "check that it runs, and that its address is like tcp://HOST:8786"
            raise InputError(f"no Dask scheduler answers at {address}; {mend}") from None
        watch = _Watch(client, address)
        try:
            watch.check_scheduler()
            yield client.get_executor(pure=False), watch.width
        except (InputError, NotConverged):
            raise
        except ImportError as error:
            raise InputError(f"a Dask worker cannot run the sweep ({error}); {_INSTALL}") from None
        except Exception as error:  # a lost scheduler shows as errors of many kinds
            watch.threads()
            if isinstance(error, KilledWorker | futures.CancelledError | OSError):
                raise futures.BrokenExecutor(str(error)) from None
            raise
        finally:
            with suppress(OSError):
                client.close(timeout=_SECONDS_TO_CONNECT)


class _Watch:
    """Asks after the cluster, since a batch that nobody can run would wait for ever."""

    def __init__(self, client: Any, address: str) -> None:
        import dask

        self.client = client
        self.address = address
        self.checked: set[str] = set()
        self.last_staffed = time.monotonic()
        wait = dask.config.get(_WAIT_SETTING, None) or _WAIT_FOR_WORKERS
        self.patience = dask.utils.parse_timedelta(wait)

    def check_scheduler(self) -> None:
        """It unpacks each task. The question is the standard library's, which it surely has."""
        try:
            found = self.client.run_on_scheduler(pkgutil.resolve_name, "netequil:__version__")
        except (ImportError, AttributeError) as error:
            found = error
        _require_netequil(f"the Dask scheduler at {self.address}", found)

    def threads(self) -> dict[str, int]:
        """By worker."""
        if self.client.status == "running":
            with suppress(Exception):
                return self.client.nthreads(callback_timeout=_SECONDS_TO_ANSWER)
        raise NotConverged(f"The Dask scheduler at {self.address} has gone. {RESUME}") from None

    def width(self) -> int:
        """At least 1, since an adaptive cluster starts workers only once it has work."""
        threads = self.threads()
        if new := [worker for worker in threads if worker not in self.checked]:
            self._check_workers(new)
        if threads:
            self.last_staffed = time.monotonic()
        elif time.monotonic() - self.last_staffed > self.patience:
            problem = f"has had no workers for {self.patience:g} seconds"
            mend = f"start some with `dask worker {self.address}`"
            raise InputError(f"the Dask scheduler at {self.address} {problem}; {mend}. {RESUME}")
        return max(sum(threads.values()), 1)

    def _check_workers(self, workers: list[str]) -> None:
        answers = self.client.run(
            pkgutil.resolve_name, "netequil:__version__", workers=workers, on_error="return"
        )
        for worker, found in answers.items():
            if isinstance(found, str | ImportError | AttributeError):  # else it has just been lost
                _require_netequil(f"the Dask worker at {worker}", found)
        self.checked.update(workers)


def _require_netequil(who: str, found: str | Exception) -> None:
    if found != __version__:
        problem = f"has netequil {found}" if isinstance(found, str) else "lacks netequil"
        raise InputError(f"{who} {problem}; {_INSTALL}")


@contextmanager
def _without_logs() -> Iterator[None]:
    def drop(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(name) for name in _LOGGERS]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)
