"""Machine code on disk, good only for the source that it was compiled from.

numba looks only at the date of a function's own file. Yet the code also holds the functions and
constants that it takes from other files, and would go on running old ones after an upgrade.
"""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from netequil._version import __version__

_PACKAGE = Path(__file__).parents[1]
_COMPILES = b"from netequil.solvers.compiled import"
_IMPORT = re.compile(rb"^from netequil\.([\w.]+) import", re.MULTILINE)


@cache
def source_stamp() -> str:
    """A hash of every file that compiles something, and of the files that those import."""
    sources = {file: file.read_bytes() for file in _PACKAGE.rglob("*.py")}
    compiling = {file for file, source in sources.items() if _COMPILES in source}
    modules = {name.decode() for file in compiling for name in _IMPORT.findall(sources[file])}
    imported = {_PACKAGE / f"{name.replace('.', '/')}.py" for name in modules}
    hasher = hashlib.sha256(__version__.encode())  # which is all that a frozen program has
    for file in sorted(compiling | imported):
        hasher.update(sources.get(file, b""))
    return hasher.hexdigest()[:12]


class CodeCache(FunctionCache):
    """In the folder that numba chooses. Raises `RuntimeError` if none is writable."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self.module = function.__module__.rpartition(".")[2]
        # numba writes an index before its code, so under an unchanged name a second process
        # could find the new index beside the old code.
        name = f"{self._impl.filename_base}.{source_stamp()}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source_stamp())

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(signature, code)
            self._remove_outdated()

    def _remove_outdated(self) -> None:
        for file in Path(self.cache_path).glob(f"{self.module}.*.nb[ic]"):
            if source_stamp() not in file.name:
                file.unlink(missing_ok=True)
