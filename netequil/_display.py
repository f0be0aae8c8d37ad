"""How results draw themselves without importing `report`, which imports them."""

from collections.abc import Callable
from typing import Any, Protocol


class Display(Protocol):
    def plot(self, result: Any, file: Any, **options: Any) -> Any: ...
    def cell_html(self, result: Any) -> str: ...


# The package sets this as it is imported. It loads the drawing code on first use.
provider: Callable[[], Display]
