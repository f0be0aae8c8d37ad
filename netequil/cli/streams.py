"""Output that cannot be shown is no reason to stop before the results are written."""

import errno
import io
import os
import stat
from contextlib import suppress
from typing import Any, TextIO


class _Pipe(io.FileIO):
    """Drops what is written once the reader has gone, as `head` does after ten lines."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(content)


def forgiving(stream: TextIO) -> TextIO:
    """The stream, proof against a closed pipe and against names outside its encoding."""
    with suppress(OSError, ValueError, AttributeError):  # it may be no file at all
        if stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            stream = io.TextIOWrapper(pipe, stream.encoding, line_buffering=True)
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return stream
