"""Results as HTML, for a notebook's cell."""

from html import escape
from typing import Any

import pandas as pd

from netequil.report.excerpts import of_change, of_result, title_of
from netequil.report.figures import Excerpt, rounded


def cell_html(result: Any) -> str:
    """Of an equilibrium or a comparison."""
    parts = [f"<p><b>{escape(title_of(getattr(result, 'base', result).model))}</b></p>"]
    if not hasattr(result, "results"):
        return "".join([*parts, _verdict(result), _tables(of_result(result))])
    for name, own in result.results.items():
        parts += [f"<h4>{escape(name)}</h4>", _verdict(own), _tables(of_change(result, name))]
    return "".join(parts)


def _verdict(result: Any) -> str:
    return f"<p>Solved by {result.method}, and checked: residual {result.residual:.1e}.</p>"


def _tables(excerpts: list[Excerpt]) -> str:
    parts = []
    for excerpt in excerpts:
        rows = pd.DataFrame(
            {
                name: rounded(cells, name in excerpt.signed)
                if cells.dtype.kind == "f"
                else cells.tolist()
                for name, cells in excerpt.rows.items()
            }
        )
        table = rows.to_html(index=False, border=0, na_rep="")
        parts.append(f"<div><b>{escape(excerpt.title)}</b>{table}</div>")
    return f'<div style="display:flex;flex-wrap:wrap;gap:1em 3em">{"".join(parts)}</div>'
