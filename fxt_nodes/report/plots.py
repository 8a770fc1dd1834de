"""The figure of a run: states, error and commands, and paths for robots."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from fxt_nodes.errors import InputError
from fxt_nodes.files import replacing
from fxt_nodes.problems.model import ScenarioModel
from fxt_nodes.report import scene
from fxt_nodes.report.outcome import Outcome
from fxt_nodes.report.scene import COLORS
from fxt_nodes.scenario.events import RAMP_RATE

_STYLES = ("-", "--", ":", "-.")
_MOST_AGENTS = 64
_MOST_COMPONENTS = 8
_MOST_MARKS = 12  # events that are named; more would hide each other
_MOST_ANSWERS = 2000  # times at which the moving answer is worked out
_EVENT_WORDS = {"kill": "{} dies", "start": "{} starts", "cut": "cut {}", "heal": "heal {}", "set": "{}"}


def check_format(path: Path, scenario: ScenarioModel) -> None:
    if path.suffix.lower() == ".gif":
        if scenario.scene is None:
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
    scenario = outcome.design.scenario
    problem, count = scenario.problem, len(scenario.names)
    unit = f" ({problem.unit})" if problem.unit else ""
    series, labels = outcome.survey.series, scenario.judge.command_label(scenario.team)
    units = [labels] if isinstance(labels, str) else list(labels)  # a panel for each component that has its own
    rows_of_panels = 2 + len(series) + len(units)
    has_map = scenario.scene is not None
    made = Figure(figsize=(11.5 if has_map else 6.4, 1.8 + 1.6 * rows_of_panels), constrained_layout=True)
    grid = made.add_gridspec(rows_of_panels, 2 if has_map else 1)
    states = made.add_subplot(grid[0, -1])
    panels = [states, *(made.add_subplot(grid[row, -1], sharex=states) for row in range(1, rows_of_panels))]
    errors, others, commands = panels[1], panels[2 : -len(units)], panels[-len(units) :]
    paths = made.add_subplot(grid[:, 0]) if has_map else None

    shown = range(0, count, -(-count // _MOST_AGENTS))
    colors = scene.colors(count)
    for agent in shown:
        line: dict[str, Any] = {"color": colors[agent], "linewidth": 1.1}
        for number, life in enumerate(outcome.trace.lives[agent]):
            rows = outcome.trace.within(life.table())
            for k in range(min(life.size, _MOST_COMPONENTS)):
                style = {**line, "linestyle": _STYLES[k % len(_STYLES)]}
                label = scenario.names[agent] if k == number == 0 else f"_{agent}"
                states.plot(rows[:, 0], rows[:, 1 + k], label=label, **style)
                axes, look = (commands[k], line) if len(units) > 1 else (commands[0], style)
                axes.plot(rows[:, 0], rows[:, 1 + life.size + k], drawstyle="steps-post", **look)
    if outcome.report["tracking_error"] is not None:
        _draw_answer(states, outcome, shown)
    if count <= len(COLORS) and states.lines:
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "borderaxespad": 0.0}
        states.legend(ncol=count + 1, fontsize="small", frameon=False, columnspacing=1.0, handlelength=1.2, **above)
    _draw_error(errors, outcome)
    several = any(data.state_size > 1 for data in scenario.data)
    states.set_ylabel(f"State{unit}\n(dashes: components)" if several else f"State{unit}")
    errors.set_ylabel(f"Error{unit}")
    panels[-1].set(xlabel="Time (s)", xlim=(0, max(outcome.times[-1], 1 / scenario.options.rate)))
    for axes, label in zip(commands, units, strict=True):
        axes.set_ylabel(label)
    for axes in (states, *commands):
        _widen_scale(axes)
    for axes, (label, values) in zip(others, series.items(), strict=True):
        axes.plot(outcome.times, values, color="black", linewidth=1.2)
        axes.set_ylabel(label)
        (low, high), least = axes.get_ylim(), outcome.report["tolerance"]
        axes.set_ylim(min(low, -least), max(high, least))  # or rounding would fill the panel
    for axes in panels:
        axes.grid(alpha=0.25, linewidth=0.5)
        axes.tick_params(labelbottom=axes is panels[-1])
    _mark_events(panels, outcome)
    if paths is not None:
        _draw_links(paths, outcome)
        scene.draw(paths, outcome)
    sample = f", {len(shown)} shown" if len(shown) < count else ""
    title = f"{problem.name.replace('_', ' ').capitalize()}: {count} agents at {scenario.options.rate:g} Hz{sample}"
    made.suptitle(title, fontsize="medium")
    return made


def _draw_answer(axes: Any, outcome: Outcome, shown: range) -> None:
    """Draw where the agents should be, as a broad grey line behind them."""
    record, judge = outcome.record, outcome.design.scenario.judge
    spans = record.spans[:: math.ceil(len(record.spans) / _MOST_ANSWERS)]
    answers = {i: np.full((len(spans), record.states[i].shape[1]), np.nan) for i in shown if i in record.states}
    for row, (span, groups, _) in enumerate(spans):
        for group, team in groups:
            if set(group) <= record.states.keys():
                answer = judge.answer(team, [record.states[i][span][-1] for i in group])
                for agent, state in zip(group, () if answer is None else answer, strict=False):
                    if agent in answers:
                        answers[agent][row] = state
    times = [*(record.times[span.start] for span, _, _ in spans), record.times[-1]]
    style = {"color": "0.8", "linewidth": 3.5, "drawstyle": "steps-post", "zorder": 1}
    lines = [
        line
        for path in answers.values()
        if np.isfinite(path).any()
        for line in axes.plot(times, np.vstack([path, path[-1]])[:, :_MOST_COMPONENTS], **style)
    ]
    if lines:
        lines[0].set_label("answer")


def _mark_events(panels: list[Any], outcome: Outcome) -> None:
    """Draw a line at each event, and name it in the first panel. Of a stream of inputs, only the first is marked."""
    scenario, marks = outcome.design.scenario, defaultdict(list)
    last_set: dict[str, float] = {}
    for event in outcome.trace.events:
        who = "\N{EN DASH}".join(scenario.names[agent] for agent in event.agents)
        if event.kind == "set":
            team_wide = any(own.team_wide for own in scenario.problem.inputs if own.name == event.input)
            who = event.input if team_wide else f"{who}'s {event.input}"
            before, last_set[who] = last_set.get(who, -math.inf), event.at
            if event.at - before < max(2 / RAMP_RATE, outcome.times[-1] / 100):
                continue
        marks[event.at].append(_EVENT_WORDS[event.kind].format(who))
    for time, words in marks.items():
        for axes in panels:
            axes.axvline(time, color="0.75", linewidth=0.7, zorder=0)
        if len(marks) <= _MOST_MARKS:
            text = ", ".join(words) if len(words) <= 2 else f"{words[0]}, ..."
            place = {"transform": panels[0].get_xaxis_transform(), "ha": "left", "va": "bottom", "rotation": 90}
            panels[0].text(time, 0.03, text, fontsize="x-small", color="0.35", clip_on=True, **place)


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
    scenario, agents = outcome.design.scenario, outcome.report["agents"]
    for i, j, _ in () if scenario.judge.relayed else scenario.graph.edges:
        ends = [agents[name]["state"][:2] for name in (scenario.names[i], scenario.names[j]) if name in agents]
        if len(ends) == 2:
            axes.plot(*np.transpose(ends), color="0.7", linewidth=0.8, zorder=0)
    axes.grid(alpha=0.25, linewidth=0.5)
