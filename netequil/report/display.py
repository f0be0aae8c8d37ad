"""What `netequil._display` needs. matplotlib is slow to load, so only a picture loads it."""

from typing import Any

from netequil.report.notebook import cell_html

__all__ = ["cell_html", "plot"]


def plot(result: Any, file: Any, **options: Any) -> Any:
    from netequil.report import plots

    return plots.plot(result, file, **options)
