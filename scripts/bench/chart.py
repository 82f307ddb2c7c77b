"""The chart at the top of docs/benchmarks.md."""

from __future__ import annotations

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .results import Row
from .tables import fastest_peer, is_burnt, mean_drift, ratio

OURS, THEIRS = "#08519c", "#b4b0a6"


def _bars(axes: Axes, title: str, rows: list[Row], lengths: list[float], ours: list[bool]) -> None:
    colours = [OURS if is_ours else THEIRS for is_ours in ours]
    axes.barh([row.job for row in rows], lengths, 0.7, color=colours)
    axes.set_title(title, loc="left", fontweight="bold")
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def draw(path: Path, accuracy: list[Row], speed: list[Row]) -> None:
    accuracy = [row for row in accuracy if not is_burnt(row)]
    figure = Figure((9, 0.25 * (len(accuracy) + len(speed)) + 1), layout="constrained")
    upper, lower = figure.subplots(2, height_ratios=[len(accuracy) or 1, len(speed) or 1])

    accuracy = sorted(accuracy, key=mean_drift)
    drifts = [mean_drift(row) for row in accuracy]
    is_ours = [row.job.startswith("FlatDrain") for row in accuracy]
    _bars(upper, "Cells of drift from mapped rivers (less is better)", accuracy, drifts, is_ours)
    upper.bar_label(upper.containers[0], fmt="%.2f", padding=4)
    upper.margins(x=0.1)

    speed = sorted(speed, key=ratio, reverse=True)
    ratios = [ratio(row) for row in speed]
    wins = [times >= 1 for times in ratios]
    _bars(lower, "Times as fast as the fastest other tool (log scale)", speed, ratios, wins)
    for index, (row, times) in enumerate(zip(speed, ratios)):
        # On a log scale, each bar starts at 1, where both are equally fast.
        lower.patches[index].set(x=1, width=times - 1)
        label = f"{times:.2g} ({fastest_peer(row)})" if times < 100 else f"{times:.0f}"
        place = max(times, 1), index
        lower.annotate(label, place, (4, 0), textcoords="offset points", va="center")
    lower.set_xscale("log")
    least, most = min([1, *ratios]), max([2, *ratios])
    lower.set_xlim(0.9 * least, most * (most / least) ** 0.6)  # with room for the labels
    lower.set_xticks([])
    lower.minorticks_off()
    lower.axvline(1, color="black", linewidth=0.8)
    figure.savefig(path, dpi=100, metadata={"Software": None})
