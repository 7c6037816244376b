"""A chart as data: always written as CSV, and drawn too where matplotlib is installed."""

import importlib.util
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rrm_host import install_advice
from rrm_service.documents.spreadsheet import write_csv

NO_PLOTS = f"No pictures were drawn: they need the plot extra; {install_advice('plot')}."
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_STYLES = {"line": "-", "dashed": "--", "marked": "o-", "points": "o"}


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "marked", "points", "discs"] = "marked"
    colour: int | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """Series of `discs`, one unit across, get a panel each."""

    name: str
    title: str
    x_label: str
    y_label: str
    series: list[Series]


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def save_charts(charts: Iterable[Chart], folder: Path) -> None:
    for chart in charts:
        rows = (
            (series.label, x, y)
            for series in chart.series
            for x, y in np.column_stack([series.x, series.y]).tolist()
        )
        header = "series", chart.x_label, chart.y_label
        (folder / f"{chart.name}.csv").write_bytes(write_csv(header, rows))
        if can_draw():
            _draw(chart, folder / f"{chart.name}.png")


def _draw(chart: Chart, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    panels = len(chart.series) if chart.series[0].style == "discs" else 1
    figure = Figure(figsize=(7, 4.2) if panels == 1 else (2.8 * panels, 3.9), layout="constrained")
    axes = figure.subplots(1, panels, squeeze=False, sharex=True, sharey=True)[0]
    for place, series in enumerate(chart.series):
        colour = _COLOURS[(place if series.colour is None else series.colour) % len(_COLOURS)]
        if series.style == "discs":
            for x, y in np.column_stack([series.x, series.y]):
                axes[place].add_patch(Circle((x, y), 0.5, color=colour, alpha=0.5, linewidth=0))
            axes[place].set(aspect="equal", title=series.label)
            axes[place].autoscale()
        else:
            style = _STYLES[series.style]
            axes[0].plot(series.x, series.y, style, color=colour, label=series.label, markersize=4)
    if panels == 1:
        axes[0].grid(alpha=0.3)
        axes[0].legend(fontsize="small")
    axes[0].set(xlabel=chart.x_label, ylabel=chart.y_label)
    figure.suptitle(chart.title, fontsize="medium")
    figure.savefig(path, dpi=90, metadata={"Software": None})
