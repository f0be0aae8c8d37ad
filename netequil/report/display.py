"""What `netequil._display` needs: a result's picture, and its HTML for a notebook's cell."""

from html import escape
from typing import Any

from netequil.files.paths import PathLike
from netequil.report.excerpts import Excerpt, of_result, of_scenario
from netequil.report.view import Compared, Solved, changes_in, results_of, title_of
from netequil.study.side_by_side import SideBySide


def plot(result: Solved | Compared, file: PathLike | None, **options: Any) -> Any:
    from netequil.report import plots  # matplotlib is slow to load

    return plots.plot(result, file, **options)


def cell_html(shown: Solved | Compared) -> str:
    html = f"<p><b>{escape(title_of(results_of(shown)[0].model))}</b></p>"
    if not isinstance(shown, SideBySide):
        return html + _section(shown, of_result(shown))
    for name, changes in changes_in(shown).items():
        result = shown.results[name]
        html += f"<h4>{escape(name)}</h4>" + _section(result, of_scenario(result, changes, None))
    return html


def _section(result: Solved, excerpts: list[Excerpt]) -> str:
    html = f"<p>Solved by {result.method}, and checked: residual {result.residual:.1e}.</p>"
    html += "".join(f"<p>Warning: {escape(str(own))}</p>" for own in result.model.findings)
    html += '<div style="display:flex;flex-wrap:wrap;gap:1em 3em">'
    for excerpt in excerpts:
        table = excerpt.rows.assign(**excerpt.numbers()).to_html(index=False, border=0, na_rep="")
        html += f"<div><b>{escape(excerpt.title)}</b>{table}</div>"
    return html + "</div>"
