"""Maps of networks and charts of economies, as matplotlib figures."""

import io
import re
from pathlib import Path
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from netequil._quiet import quietly
from netequil.arrays import Floats, Ints, ratio
from netequil.core.model import spec_of
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError
from netequil.files.folders import put_file
from netequil.files.ownership import refuse_inputs
from netequil.files.paths import PathLike, as_path, refusal
from netequil.network.equilibrium import Equilibrium
from netequil.report.headlines import amount, percent_change
from netequil.report.map_data import COLOURS, MOST_IN_DIAGRAM, MapData, can_be_drawn, colour_range
from netequil.report.style import styled
from netequil.report.view import Compared, Solved, prices_by_market, results_of
from netequil.study.side_by_side import SideBySide
from netequil.tables.parse import name_of
from netequil.tables.spelling import suggestion

# A dollar sign in a name is not the start of a formula.
_STYLE: Any = {"text.parse_math": False, "svg.hashsalt": "netequil", "font.size": 9}
_UNDATED = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_WIDEST = 7.0
_LONGEST_NAME = 120
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot, and so without any global state."""
        return picture(self, ".png")


def plot(
    shown: Solved | Compared,
    file: PathLike | None = None,
    *,
    good: str | None = None,
    period: str | int | None = None,
    scenario: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a result, or what a scenario of a comparison changes, as their own `plot` describes."""
    path = None if file is None else picture_path(file)
    results: list[Any] = results_of(shown)[:1]  # all of one kind
    if isinstance(shown, SideBySide):
        scenario = _chosen(scenario, list(shown.results), "scenario")
        results.append(shown.results[scenario])
    elif scenario is not None:
        raise InputError("only a comparison has scenarios; leave out `scenario`")
    with styled(_STYLE):
        if isinstance(results[0], Equilibrium):
            ax = _map(results, scenario, good, period, ax)
        else:
            ax = _economy(results, scenario, ax)
    figure = cast(Figure, ax.figure)
    if path is not None:
        refuse_inputs([path], spec_of(results[0].model).audit.files)
        put_file(path, picture(figure, path.suffix.lower()))
    return figure


def picture_path(file: PathLike) -> Path:
    path = as_path(file)
    if path.suffix.lower() not in _UNDATED:
        raise refusal(path, "a picture's name must end in .png, .svg or .pdf")
    return path


def picture(figure: Figure, suffix: str) -> bytes:
    sink = io.BytesIO()
    with styled(_STYLE), quietly(UserWarning):  # a missing letter is drawn as a box
        figure.savefig(sink, format=suffix[1:], dpi=130, metadata=_UNDATED[suffix])
    if suffix == ".svg":  # matplotlib copies each name into a comment, whatever it holds
        return _NOT_XML.sub("\ufffd", sink.getvalue().decode()).encode()
    return sink.getvalue()


def _short(name: str) -> str:
    """Thousands of letters would take minutes to draw, and leave no room for the picture."""
    return name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..."


def _chosen(wanted: str | int | None, known: list[str], what: str) -> str:
    if wanted is not None and name_of(wanted) not in known:
        hint = suggestion(str(wanted), filter(None, known))
        raise InputError(f"there is no {what} {wanted!r}; {hint}")
    return name_of(wanted) or known[0]


def _map(
    results: list[Equilibrium], scenario: str | None, good: Any, period: Any, ax: Axes | None
) -> Axes:
    spec = spec_of(results[0].model)
    if not can_be_drawn(spec):
        raise InputError(f"a map of over {MOST_IN_DIAGRAM} nodes needs their lon and lat")
    good = _chosen(good, list(spec.names.goods), "good")
    period = _chosen(period, list(spec.names.periods) or [""], "period")
    data = MapData(results)
    item = data.items.index((good, period))
    (west, south), (east, north) = data.bounds
    if ax is None:
        height = 9.8 * (north - south) / (east - west) + 1.05
        ax = _Figure(figsize=(10, height), layout="constrained").add_subplot()
    ax.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect="equal")
    ax.set_facecolor(COLOURS["sea"] if data.projection.shows_land else "white")
    ax.spines[:].set_visible(False)
    what = ", ".join(filter(None, [good if len(data.items) > 1 else "", period]))
    title = ": ".join(filter(None, [_short(scenario or spec.settings.name), _short(what)]))
    ax.set_title(title or "Prices and flows", loc="left", fontsize=12, fontweight="bold")
    if land := data.projection.land():
        ax.add_collection(_patches([land], facecolors=COLOURS["land"], edgecolors="white"))
    faint: Any = {"colors": COLOURS["network"], "alpha": data.network_opacity}
    ax.add_collection(LineCollection(data.network, lw=0.4, zorder=2, **faint))
    _markets(ax, data, item, bool(scenario), spec.settings.units.get("price", ""))
    _flows(ax, data, item, bool(scenario), spec.settings.units.get("quantity", ""))
    return ax


def _patches(shapes: list[list[Floats]], **style: Any) -> PatchCollection:
    outlines = (Outline.make_compound_path(*(Outline(r, closed=True) for r in s)) for s in shapes)
    return PatchCollection(map(PathPatch, outlines), linewidths=0.3, **style)


def _markets(ax: Axes, data: MapData, item: int, change: bool, unit: str) -> None:
    base, case = data.cases[0], data.cases[-1]
    values = percent_change(base.price[item], case.price[item]) if change else case.price[item]
    colours = LinearSegmentedColormap.from_list("prices", COLOURS["change" if change else "level"])
    low, high = colour_range(values, change)
    scale = mpl.cm.ScalarMappable(Normalize(low, high), colours)
    shades = np.asarray(colours(scale.norm(values)))
    shown = np.flatnonzero(np.isfinite(values) & np.isfinite(data.points[:, 0]))
    if areas := [k for k in shown if k < len(data.regions) and data.regions[k]]:
        regions = [data.regions[k] for k in areas]
        ax.add_collection(_patches(regions, facecolors=shades[areas], edgecolors=COLOURS["border"]))
    before, now = base.net_export[item, shown], case.net_export[item, shown]
    trade = np.fmax(np.abs(before), np.abs(now))
    size = 14 + (260 if len(shown) < 20 else 80) * ratio(trade, np.array(trade.max(initial=0)))
    size *= data.marker_scale**2
    exports = np.where(now == 0, before, now) > 0
    style: Any = {"edgecolors": "#222", "linewidths": 0.5 * data.marker_scale, "zorder": 5}
    for these, marker, area in ((~exports, "o", 1.0), (exports, "D", 0.7)):
        x, y = data.points[shown[these]].T
        ax.scatter(x, y, s=area * size[these], c=shades[shown[these]], marker=marker, **style)
    _name_markets(ax, data, shown[np.argsort(-trade, kind="stable")])
    beyond = (values[shown] < low).any() + 2 * (values[shown] > high).any()
    ax.figure.colorbar(
        scale,
        cax=ax.inset_axes((0.02, -0.055, 0.3, 0.025)),
        orientation="horizontal",
        extend=("neither", "min", "max", "both")[beyond],
        label="Change in price, %" if change else f"Price, {unit}" if unit else "Price",
    ).outline.set_visible(False)


def _name_markets(ax: Axes, data: MapData, largest_first: Ints) -> None:
    above = 0, 11 if len(largest_first) < 20 else 7
    style: Any = {"textcoords": "offset points", "ha": "center", "fontsize": 7.5, "zorder": 6}
    taken: list[Floats] = []
    for node in largest_first[:20]:
        at = (data.points[node] - data.bounds[0]) / np.ptp(data.bounds, axis=0)
        if not any((np.abs(at - other) < [0.07, 0.04]).all() for other in taken):
            taken.append(at)
            name = ax.annotate(_short(data.labels.iloc[node]), data.points[node], above, **style)
            name.set_path_effects([withStroke(linewidth=2, foreground="white")])


def _flows(ax: Axes, data: MapData, item: int, change: bool, unit: str) -> None:
    load, heading = data.loads(-1, item)
    if change:
        before, was_heading = data.loads(0, item)
        load = np.where(np.abs(load - before) > 1e-9 * before, load - before, 0.0)
        heading = np.where(load < 0, was_heading, heading)
    largest = np.abs(load).max(initial=0.0)
    widest = _WIDEST * data.marker_scale
    width = 0.35 + widest * ratio(np.abs(load), np.array(largest))
    colour = np.where(load < 0, COLOURS["less"], COLOURS["flow"])
    drawn = [(k, line) for k in np.argsort(width) if load[k] for line in data.legs[k]]
    legs, lines = [k for k, _ in drawn], [line for _, line in drawn]
    style: Any = {"capstyle": "round", "joinstyle": "round", "zorder": 3}
    ax.add_collection(LineCollection(lines, lw=width[legs], colors=colour[legs], **style))
    span = np.ptp(data.bounds[:, 0])
    cells = set()
    for k, line in reversed(drawn):
        middle = (len(line) - 1) // 2
        at = line[middle : middle + 2].mean(axis=0)
        cell = tuple((at // (span / 25)).tolist())
        if np.ptp(line, axis=0).max() > span / 45 and cell not in cells and heading[k]:
            cells.add(cell)
            dx, dy = np.sign(heading[k]) * (line[middle + 1] - line[middle])
            arrow = (3, 0, np.degrees(np.arctan2(dy, dx)) - 90)
            ax.plot(*at, marker=arrow, ms=4.5 + 1.6 * width[k], mew=0, c=colour[k], zorder=4)

    sample = float(f"{largest / 2:.1g}")
    keys = [("more", "flow"), ("less", "less")] if change else [("", "flow")]
    handles = []
    for word, key in keys if largest else []:
        label = f"{amount(sample, unit)} {word}"
        thickness = 0.35 + widest * sample / largest
        handles.append(Line2D([], [], lw=thickness, c=COLOURS[key], label=label))
    handles += [
        Line2D([], [], ls="", marker=marker, mfc="white", mec="#222", mew=0.6, ms=5, label=word)
        for marker, word in (("D", "exports"), ("o", "imports"))
    ]
    ax.legend(handles=handles, loc="upper right", bbox_to_anchor=(1, 0), ncols=2, frameon=False)


def _economy(results: list[EconomyEquilibrium], scenario: str | None, ax: Axes | None) -> Axes:
    last = results[-1]
    markets = prices_by_market(last).index
    if ax is None:
        figure = _Figure(figsize=(10, min(3 + 0.15 * len(markets), 12)), layout="constrained")
        columns = 2 if last.path.step.nunique() > 1 else 1
        ax = figure.add_subplot(1, columns, 1)
        figure.suptitle(_short(scenario or last.model.name), x=0.01, ha="left", fontweight="bold")
        if columns == 2:
            _solver_path(figure.add_subplot(1, 2, 2), last)
    height = 0.8 / len(results)
    bars = zip(results[::-1], (scenario, "Base"), (COLOURS["flow"], "#b4bcc6"), strict=False)
    for k, (result, label, colour) in enumerate(bars):
        middle = np.arange(len(markets)) + 0.4 - (k + 0.5) * height
        prices = prices_by_market(result).reindex(markets)
        ax.barh(middle, prices, height, color=colour, label=_short(label or ""))
    ax.set_yticks(np.arange(len(markets)), [_short(market) for market in markets])
    ax.set(title="Prices", ylim=(len(markets) - 0.4, -0.6))
    ax.spines[["top", "right"]].set_visible(False)
    if scenario:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.08))
    return ax


def _solver_path(ax: Axes, result: EconomyEquilibrium) -> None:
    by_market = dict(list(result.path.groupby("good", sort=False)))
    for k, own in enumerate(by_market.values()):
        colour = mpl.color_sequences["petroff10"][k % 10]
        ax.plot(own.step, own.price, c=colour, ls=("-", "--", ":")[k // 10 % 3])
    ax.set(xlabel="Step", ylabel="Price", title=f"The path of {result.method}")
    ax.locator_params(axis="x", integer=True)
    ax.spines[["top", "right"]].set_visible(False)
    if len(by_market) <= 20:
        names = [_short(market) for market in by_market]
        ax.legend(ax.lines, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
