"""Maps of networks and charts of economies, as matplotlib figures."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from netequil.arrays import Floats, ratio
from netequil.core.model import spec_of
from netequil.errors import Fault, InputError
from netequil.files.documents import as_path
from netequil.files.folders import put_file
from netequil.network.equilibrium import Equilibrium
from netequil.report.headlines import amount
from netequil.report.map_data import COLOURS, MOST_IN_DIAGRAM, Scene, can_be_drawn, colour_range
from netequil.tables.parse import name_of
from netequil.tables.spelling import suggestion

# A dollar sign in a name is not the start of a formula.
_STYLE: Any = {"text.parse_math": False, "svg.hashsalt": "netequil", "font.size": 9}
_UNDATED = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_WIDEST = 7.0


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot, and so without any global state."""
        return picture(self, ".png")


def plot(
    result: Any,
    file: str | os.PathLike[str] | None = None,
    *,
    good: str | None = None,
    period: str | None = None,
    scenario: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a result, or what a scenario of a comparison changes. Returns the figure.

    A network gets a map of one `good` and `period`, by default the first, and an economy gets its
    prices and the solver's path. `file` ends in .png, .svg or .pdf. `ax` takes axes of your own.
    """
    path = None if file is None else picture_path(file)
    results, title = [result], ""
    if hasattr(result, "results"):
        title = _chosen(scenario, list(result.results), "scenario")
        results = [result.base, result.results[title]]
    elif scenario is not None:
        raise InputError("only a comparison has scenarios; leave out `scenario`")
    with mpl.rc_context(_STYLE):
        if isinstance(results[0], Equilibrium):
            figure = _map(results, title, good, period, ax)
        else:
            figure = _economy(results, title, ax)
    if path is not None:
        put_file(path, picture(figure, path.suffix.lower()))
    return figure


def picture_path(file: str | os.PathLike[str]) -> Path:
    path = as_path(file)
    if path.suffix.lower() not in _UNDATED:
        raise InputError(Fault("a picture's name must end in .png, .svg or .pdf", str(path)))
    return path


def picture(figure: Any, suffix: str) -> bytes:
    sink = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # drawn as a box, for all to see
        figure.savefig(sink, format=suffix[1:], dpi=130, metadata=_UNDATED[suffix])
    return sink.getvalue()


def _chosen(wanted: Any, known: list[str], what: str) -> str:
    if wanted is not None and name_of(wanted) not in known:
        hint = suggestion(str(wanted), filter(None, known))
        raise InputError(f"there is no {what} {wanted!r}; {hint}")
    return name_of(wanted) or known[0]


def _map(results: list[Equilibrium], title: str, good: Any, period: Any, ax: Any) -> Any:
    spec = spec_of(results[0].model)
    if not can_be_drawn(spec):
        raise InputError(f"a map of over {MOST_IN_DIAGRAM} nodes needs their lon and lat")
    good = _chosen(good, list(spec.names.goods), "good")
    period = _chosen(period, list(spec.names.periods) or [""], "period")
    scene, units = Scene(results), spec.settings.units
    item, (low, high) = scene.items.index((good, period)), scene.bounds
    if ax is None:
        height = 9.8 * (high - low)[1] / (high - low)[0] + 1.05
        ax = _Figure(figsize=(10, height), layout="constrained").add_subplot()
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[], aspect="equal")
    ax.set_facecolor(COLOURS["sea"] if scene.projection.shows_land else "white")
    ax.spines[:].set_visible(False)
    what = ", ".join(filter(None, [good if len(scene.items) > 1 else "", period]))
    heading = ": ".join(filter(None, [title or spec.settings.name, what]))
    ax.set_title(heading or "Prices and flows", loc="left", fontsize=12, fontweight="bold")
    if land := scene.projection.land():
        ax.add_collection(_patches([land], facecolors=COLOURS["land"], edgecolors="white"))
    ax.add_collection(
        LineCollection(
            scene.network, colors=COLOURS["lane"], lw=0.4, alpha=scene.faintness, zorder=2
        )
    )

    values, label = (
        scene.cases[-1].price[item],
        ", ".join(filter(None, ["Price", units.get("price")])),
    )
    if title:
        before = scene.cases[0].price[item]
        values, label = 100 * ratio(values - before, np.abs(before), np.nan), "Change in price, %"
    _markets(ax, scene, item, values, bool(title), label)
    _flows(ax, scene, item, bool(title), units.get("quantity", ""))
    return ax.figure


def _patches(shapes: list[list[Floats]], **style: Any) -> PatchCollection:
    outlines = (Outline.make_compound_path(*(Outline(r, closed=True) for r in s)) for s in shapes)
    return PatchCollection(map(PathPatch, outlines), linewidths=0.3, **style)


def _markets(ax: Any, scene: Scene, item: int, values: Floats, change: bool, label: str) -> None:
    colours = LinearSegmentedColormap.from_list("prices", COLOURS["change" if change else "level"])
    low, high = colour_range(values, change)
    norm, case = Normalize(low, high), scene.cases[-1]
    shown = np.flatnonzero(np.isfinite(values) & np.isfinite(scene.points[:, 0]))
    if areas := [k for k in shown if k < len(scene.regions) and scene.regions[k]]:
        shades = colours(norm(values[areas]))
        ax.add_collection(
            _patches(
                [scene.regions[k] for k in areas], facecolors=shades, edgecolors=COLOURS["border"]
            )
        )
    trade = np.fmax(*(np.abs(c.net_export[item, shown]) for c in (scene.cases[0], case)))
    size = 14 + (260 if len(shown) < 20 else 80) * ratio(trade, np.array(trade.max(initial=0)))
    size *= scene.room**2
    now, before = (c.net_export[item, shown] for c in (case, scene.cases[0]))
    exports = np.where(now == 0, before, now) > 0
    for these, marker, area in ((~exports, "o", 1.0), (exports, "D", 0.7)):
        style = {
            "marker": marker,
            "edgecolors": "#222",
            "linewidths": 0.5 * scene.room,
            "zorder": 5,
        }
        shades = colours(norm(values[shown[these]]))
        ax.scatter(*scene.points[shown[these]].T, s=area * size[these], c=shades, **style)
    taken: list[Floats] = []
    for node in shown[np.argsort(-trade, kind="stable")[:20]]:
        at = (scene.points[node] - scene.bounds[0]) / np.ptp(scene.bounds, axis=0)
        if not any((np.abs(at - other) < [0.07, 0.04]).all() for other in taken):
            taken.append(at)
            ax.annotate(
                scene.labels.iloc[node], scene.points[node], (0, 7 + 4 * (len(shown) < 20)),
                textcoords="offset points", ha="center", fontsize=7.5, zorder=6,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )  # fmt: skip
    beyond = (values[shown] < low).any() + 2 * (values[shown] > high).any()
    ax.figure.colorbar(
        mpl.cm.ScalarMappable(norm, colours),
        cax=ax.inset_axes([0.02, -0.055, 0.3, 0.025]),
        orientation="horizontal",
        extend=("neither", "min", "max", "both")[beyond],
        label=label,
    ).outline.set_visible(False)


def _flows(ax: Any, scene: Scene, item: int, change: bool, unit: str) -> None:
    load, heading = scene.loads(-1, item)
    if change:
        before, was_heading = scene.loads(0, item)
        load = np.where(np.abs(load - before) > 1e-9 * before, load - before, 0.0)
        heading = np.where(load < 0, was_heading, heading)
    largest = np.abs(load).max(initial=0.0)
    width = 0.35 + _WIDEST * scene.room * ratio(np.abs(load), np.array(largest))
    colour = np.where(load < 0, COLOURS["less"], COLOURS["flow"])
    drawn = [(k, line) for k in np.argsort(width) if load[k] for line in scene.paths[k]]
    path = [k for k, _ in drawn]
    style: Any = {"capstyle": "round", "joinstyle": "round", "zorder": 3}
    ax.add_collection(
        LineCollection([d[1] for d in drawn], lw=width[path], colors=colour[path], **style)
    )
    span, cells = np.ptp(scene.bounds[:, 0]), set()
    for k, line in reversed(drawn):
        middle = (len(line) - 1) // 2
        at, (dx, dy) = (
            line[middle : middle + 2].mean(axis=0),
            np.sign(heading[k]) * (line[middle + 1] - line[middle]),
        )
        cell = tuple((at // (span / 25)).tolist())
        if np.ptp(line, axis=0).max() > span / 45 and cell not in cells and heading[k]:
            cells.add(cell)
            marker = (3, 0, np.degrees(np.arctan2(dy, dx)) - 90)
            ax.plot(*at, marker=marker, ms=4.5 + 1.6 * width[k], mew=0, c=colour[k], zorder=4)

    sample = float(f"{largest / 2:.1g}")
    keys = [("more", "flow"), ("less", "less")] if change else [("", "flow")]
    handles = [
        Line2D(
            [],
            [],
            lw=0.35 + _WIDEST * scene.room * sample / largest,
            c=COLOURS[key],
            label=f"{amount(sample, unit)} {word}",
        )
        for word, key in (keys if largest else [])
    ]
    handles += [
        Line2D([], [], ls="", marker=marker, mfc="white", mec="#222", mew=0.6, ms=5, label=word)
        for marker, word in (("D", "exports"), ("o", "imports"))
    ]
    ax.legend(handles=handles, loc="upper right", bbox_to_anchor=(1, 0), ncols=2, frameon=False)


def _economy(results: list[Any], title: str, ax: Any) -> Any:
    prices = [result.tables()["prices"].set_index("good").price for result in results]
    goods, path = prices[-1].index, results[-1].path
    if ax is None:
        figure = _Figure(figsize=(10, min(3 + 0.15 * len(goods), 12)), layout="constrained")
        ax, *others = figure.subplots(1, 1 + (path.step.nunique() > 1), squeeze=False)[0]
        figure.suptitle(title or results[-1].model.name, x=0.01, ha="left", fontweight="bold")
        for other in others:
            for k, (good, own) in enumerate(path.groupby("good", sort=False)):
                colour: Any = mpl.color_sequences["petroff10"][k % 10]
                other.plot(
                    own.step, own.price, c=colour, ls=("-", "--", ":")[k // 10 % 3], label=good
                )
            other.set(xlabel="Step", ylabel="Price", title=f"The path of {results[-1].method}")
            other.xaxis.get_major_locator().set_params(integer=True)
            other.spines[["top", "right"]].set_visible(False)
            if len(goods) <= 20:
                other.legend(
                    other.lines,
                    path.good.unique(),
                    frameon=False,
                    loc="upper left",
                    bbox_to_anchor=(1, 1),
                )
    bars = zip(prices[::-1], (title, "Base"), (COLOURS["flow"], "#b4bcc6"), strict=False)
    for k, (own, label, colour) in enumerate(bars):
        height = 0.8 / len(prices)
        middle = np.arange(len(goods)) + 0.4 - (k + 0.5) * height
        ax.barh(middle, own.reindex(goods), height, color=colour, label=label)
    ax.set_yticks(np.arange(len(goods)), goods)
    ax.set(title="Prices", ylim=(len(goods) - 0.4, -0.6))
    ax.spines[["top", "right"]].set_visible(False)
    if title:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.08))
    return ax.figure
