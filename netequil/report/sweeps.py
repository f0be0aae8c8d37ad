"""A sweep's picture: how total welfare and the most exposed prices vary over its draws."""

import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netequil._quiet import quietly
from netequil.core.result import solution_of
from netequil.report.style import styled
from netequil.study.sweeps.work import Job

_BLUE, _PALE = "#0072B2", "#A6CEE8"
_GREY, _ORANGE = "#555555", "#D55E00"
_STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
_MOST_MARKETS = 14


def sweep_picture(job: Job, draws: pd.DataFrame, quantiles: pd.DataFrame) -> bytes:
    picture = io.BytesIO()
    with styled(_STYLE | {"font.size": 10}):
        figure = Figure(figsize=(11, 4.8), layout="constrained")
        left, right = figure.subplots(1, 2)
        _welfare(left, job, draws.dropna())
        _prices(right, job, quantiles)
        title = f"{job.plan.name}: {len(draws):,} draws"
        figure.suptitle(title, fontweight="bold", x=0.01, ha="left")
        with quietly():  # about letters that the font lacks
            figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()


def _welfare(axes: Axes, job: Job, draws: pd.DataFrame) -> None:
    axes.set_title("Change in total welfare", loc="left")
    if not len(draws):
        axes.text(0.5, 0.5, "No draw has a finite change", ha="center", transform=axes.transAxes)
    elif job.plan.grid:
        name = job.plan.grid[0].name
        bands = draws.groupby(name).welfare_change.quantile([0.05, 0.5, 0.95]).unstack()
        axes.fill_between(bands.index, bands[0.05], bands[0.95], color=_PALE, linewidth=0)
        axes.plot(bands.index, bands[0.5], color=_BLUE, marker="o" if len(bands) < 30 else "")
        axes.set_xlabel(name + " (median, and 5% to 95% of draws)" * (len(draws) > len(bands)))
        axes.yaxis.set_major_formatter(_readable)
    else:
        values = draws.welfare_change
        alike = np.ptp(values) <= 1e-9 * np.abs(values).max()
        axes.hist(values, bins=1 if alike else min(40, 5 + len(draws) // 10), color=_BLUE)
        for level in (0.05, 0.5, 0.95):
            axes.axvline(values.quantile(level), color=_ORANGE, ls="-" if level == 0.5 else ":")
        axes.set(xlabel="Lines: 5%, median and 95%", ylabel="Draws")
        axes.xaxis.set_major_formatter(_readable)
        axes.locator_params(axis="x", nbins=5)


def _prices(axes: Axes, job: Job, quantiles: pd.DataFrame) -> None:
    names = [name for name in solution_of(job.base).labels("prices") if name in quantiles]
    rows = quantiles[(quantiles.table == "prices") & (quantiles.figure == "price")]
    rows = rows.merge(job.base.prices, on=names) if names else rows.assign(price=[], demand=[])
    rows = rows[rows.price != 0]
    levels = ["p05", "p25", "median", "p75", "p95"]
    change = rows[levels].sub(rows.price, axis=0).div(rows.price.abs(), axis=0) * 100
    stake = change.abs().max(axis=1) * (rows.price.abs() * rows.demand + 1e-12)
    change = change.loc[stake.astype(float).nlargest(_MOST_MARKETS).index[::-1]]
    at = np.arange(len(change))
    axes.axvline(0, color=_GREY, linewidth=0.8)
    axes.hlines(at, change.p05, change.p95, color=_PALE, linewidth=4)
    axes.hlines(at, change.p25, change.p75, color=_BLUE, linewidth=7)
    axes.plot(change["median"], at, "|", color="white", markersize=7, markeredgewidth=2)
    markets = rows.loc[change.index, names].to_numpy()
    axes.set_yticks(at, [" ".join(map(str, market)) for market in markets])
    axes.set_title("Prices with most at stake", loc="left")
    axes.set_xlabel("Change from the base, % (5%, 25%, median, 75%, 95%)")


def _readable(value: float, _: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"
