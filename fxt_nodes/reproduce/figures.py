"""Draw a case study."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxt_nodes.files import replacing
from fxt_nodes.reproduce.study import Panel, Study

# Colours that stay distinct with colour blindness, and dashes for print.
_STYLES = [("#0072B2", "-"), ("#D55E00", "--"), ("#009E73", "-."), ("#CC79A7", "-"), ("#555555", "--")]


def save(study: Study, path: Path) -> None:
    # A bare Figure needs no display, and leaves pyplot's global state alone.
    figure = Figure(figsize=(2 + 4.4 * len(study.panels), 3.8), constrained_layout=True)
    figure.suptitle(study.title)
    for index, panel in enumerate(study.panels, 1):
        _draw(figure.add_subplot(1, len(study.panels), index), panel)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=100)


def _draw(axes: Axes, panel: Panel) -> None:
    labels = list(dict.fromkeys(curve.label for curve in panel.curves))
    lines = {}
    for curve in panel.curves:
        colour, dashes = _STYLES[labels.index(curve.label) % len(_STYLES)]
        # Below the floor there is only rounding error. It is drawn off the axes, as an exact zero has to be.
        values = curve.values if panel.floor is None else np.maximum(curve.values, panel.floor / 10)
        (lines[curve.label],) = axes.plot(curve.t, values, color=colour, linestyle=dashes, linewidth=1.2)
    for label, time in panel.marks.items():
        lines[f"{label}, {time:g} s"] = axes.axvline(time, color="black", linestyle=":", linewidth=1)
    if panel.floor is not None:
        axes.set_yscale("log")
        axes.set_ylim(bottom=panel.floor)
    axes.set(xlim=(-0.01 * panel.end, panel.end), xlabel="time, s", ylabel=panel.ylabel)
    axes.grid(alpha=0.25)
    axes.legend(list(lines.values()), list(lines), fontsize="small", loc="best")
