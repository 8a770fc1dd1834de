"""The figure of a run: states, error and commands, and paths for robots."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from fxt_nodes.errors import InputError
from fxt_nodes.files import replacing
from fxt_nodes.report import scene
from fxt_nodes.report.outcome import Outcome
from fxt_nodes.report.scene import COLORS

_STYLES = ("-", "--", ":", "-.")
_MOST_AGENTS = 64
_MOST_COMPONENTS = 8


def check_format(path: Path, *, planar: bool) -> None:
    if path.suffix.lower() == ".gif":
        if not planar:
            raise InputError(f"{path}: only robots are animated. Use .png, .pdf or .svg.")
    elif path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}:
        raise InputError(f"{path}: no image format has this ending. Use .png, .pdf or .svg.")


def write_plot(outcome: Outcome, path: Path) -> None:
    with replacing(path) as scratch:
        if path.suffix.lower() == ".gif":
            scene.animate(outcome, scratch)
        else:
            figure(outcome).savefig(scratch, dpi=160, format=path.suffix[1:].lower())


def figure(outcome: Outcome) -> Figure:
    scenario = outcome.plan.scenario
    problem, count = scenario.problem, len(scenario.names)
    unit = problem.unit and f" ({problem.unit})"
    series = outcome.survey.series
    made = Figure(figsize=(11.5 if problem.planar else 6.4, 6.6 + 1.6 * len(series)), constrained_layout=True)
    grid = made.add_gridspec(3 + len(series), 1 + problem.planar)
    states = made.add_subplot(grid[0, -1])
    errors, commands = (made.add_subplot(grid[row, -1], sharex=states) for row in (1, -1))
    others = [made.add_subplot(grid[2 + k, -1], sharex=states) for k in range(len(series))]
    paths = made.add_subplot(grid[:, 0]) if problem.planar else None

    shown = range(0, count, -(-count // _MOST_AGENTS))
    for order, agent in enumerate(shown):
        line: dict[str, Any] = {"color": COLORS[order % len(COLORS)], "linewidth": 1.1}
        for number, life in enumerate(outcome.trace.lives[agent]):
            rows = outcome.trace.within(life.table())
            for k in range(min(life.size, _MOST_COMPONENTS)):
                style = {**line, "linestyle": _STYLES[k % len(_STYLES)]}
                label = scenario.names[agent] if k == number == 0 else f"_{agent}"
                states.plot(rows[:, 0], rows[:, 1 + k], label=label, **style)
                commands.plot(rows[:, 0], rows[:, 1 + life.size + k], drawstyle="steps-post", **style)
            if paths is not None and len(rows):
                paths.plot(rows[:, 1], rows[:, 2], **line)
                paths.plot(*rows[0, 1:3], "o", markerfacecolor="white", **line)
                paths.plot(*rows[-1, 1:3], "o", **line)
    if count <= len(COLORS) and states.lines:
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "borderaxespad": 0.0}
        states.legend(ncol=count, fontsize="small", frameon=False, columnspacing=1.0, handlelength=1.2, **above)
    _draw_error(errors, outcome)
    several = any(data.state_size > 1 for data in scenario.data)
    states.set_ylabel(f"State{unit}" + "\n(dashes: components)" * several)
    errors.set_ylabel(f"Error{unit}")
    commands.set_ylabel(scenario.judge.command_label(scenario.team))
    commands.set_xlabel("Time (s)" + "; grey lines are events" * bool(outcome.trace.events))
    commands.set_xlim(0, max(outcome.times[-1], 1 / scenario.options.rate))
    for axes in (states, commands):
        _widen_scale(axes)
    for axes, (label, values) in zip(others, series.items(), strict=True):
        axes.plot(outcome.times, values, color="black", linewidth=1.2)
        axes.set_ylabel(label)
        (low, high), least = axes.get_ylim(), outcome.report["tolerance"]
        axes.set_ylim(min(low, -least), max(high, least))  # or rounding would fill the panel
    for axes in (states, errors, commands, *others):
        axes.grid(alpha=0.25, linewidth=0.5)
        for event in outcome.trace.events:
            axes.axvline(event.at, color="0.75", linewidth=0.7, zorder=0)
    for axes in (states, errors, *others):
        axes.tick_params(labelbottom=False)
    if paths is not None:
        _draw_links(paths, outcome)
        scene.draw(paths, outcome)
    sample = f", {len(shown)} shown" if len(shown) < count else ""
    title = f"{problem.name.replace('_', ' ').capitalize()}: {count} agents at {scenario.options.rate:g} Hz{sample}"
    made.suptitle(title, fontsize="medium")
    return made


def _widen_scale(axes: Any) -> None:
    """Where the first ticks dwarf the rest, go logarithmic away from zero so that both can be read."""
    series = [np.abs(line.get_ydata()) for line in axes.lines if len(line.get_ydata())]
    peak = max((values.max() for values in series), default=0.0)
    usual = max((np.percentile(values, 75) for values in series), default=0.0)
    if peak > 50 * usual and peak > 0:
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(max(usual, peak * 1e-4))))


def _draw_error(axes: Any, outcome: Outcome) -> None:
    report, end = outcome.report, outcome.times[-1]
    known = np.isfinite(outcome.errors)
    floor = min(outcome.errors[known & (outcome.errors > 0)].min(initial=np.inf), report["tolerance"] / 10)
    axes.set_yscale("log")
    if not known.any():
        axes.set_ylim(floor, 100 * floor)
    axes.axhline(report["tolerance"], color="0.4", linestyle=":", label=f"tolerance {report['tolerance']:g}")
    axes.plot(outcome.times, np.where(known, np.maximum(outcome.errors, floor), np.nan), color="black", linewidth=1.2)
    for key, word, color, style in (
        ("settling_time", "settled", COLORS[2], "-"),
        ("bound", "bound", COLORS[1], "--"),
        ("deadline", "deadline", COLORS[0], "-."),
    ):
        if report[key] is not None:
            label = f"{word} {report[key]:.3g} s" + (" (beyond the plot)" if report[key] > end else "")
            axes.axvline(report[key], color=color, linestyle=style, linewidth=1.1, label=label)
    axes.legend(fontsize="small", framealpha=0.9, edgecolor="none", loc="best")


def _draw_links(axes: Any, outcome: Outcome) -> None:
    scenario, agents = outcome.plan.scenario, outcome.report["agents"]
    for i, j, _ in () if scenario.judge.relayed else scenario.graph.edges:
        ends = [agents[name]["state"][:2] for name in (scenario.names[i], scenario.names[j]) if name in agents]
        if len(ends) == 2:
            axes.plot(*np.transpose(ends), color="0.7", linewidth=0.8, zorder=0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title("Paths, from hollow to filled", fontsize="medium")
    axes.grid(alpha=0.25, linewidth=0.5)
