"""One search of a whole column's bytes, which is many times quicker than one of each cell."""

from typing import Any

import pyarrow as pa


def run_together(text: Any) -> bytes:
    """The UTF-8 of all the cells. A match may span two cells, so only a miss is conclusive."""
    chunks = pa.table({"text": text}).column(0).chunks
    return b"".join(chunk.buffers()[-1] or b"" for chunk in chunks)
