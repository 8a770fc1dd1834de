"""Words and progress for the terminal."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from fxt_nodes.report.outcome import Outcome
from fxt_nodes.world.network import Network

_SHOWN = 8  # agents, and components of each
_LOG_PERIOD = 2.0  # s between progress lines when standard error is not a terminal


def describe_gains(gains: dict[str, Any]) -> str:
    shown = {key: value if isinstance(value, str) else f"{value:.4g}" for key, value in gains.items()}
    return ", ".join([shown.pop("kind"), *(f"{key} = {value}" for key, value in shown.items())])


def summarize(outcome: Outcome) -> str:
    report, unit = outcome.report, outcome.design.scenario.problem.unit
    unit = f" {unit}" if unit else ""
    judge = outcome.design.scenario.judge
    if report["converged"]:
        lines = [f"Converged in {report['settling_time']:.3g} s."]
    else:
        cause = "" if report["status"] == "not_converged" else f" ({report['status'].replace('_', ' ')})"
        lines = [f"Did not converge{cause}."]
    error = "unknown" if report["error"] is None else f"{report['error']:.2g}{unit}"
    facts = {"error": f"{error} at {report['duration']:.4g} s; the tolerance is {report['tolerance']:g}{unit}"}
    if report["deadline"]:
        unmet = "missed" if report["duration"] >= report["deadline"] - 1e-9 else "not met when the run ended"
        facts["deadline"] = f"{report['deadline']:g} s, {'met' if report['deadline_met'] else unmet}"
    if report["bound"] is not None:
        unknown = {"events": outcome.trace.events, "network's faults": outcome.design.scenario.network != Network()}
        left_out = " or the ".join(name for name, present in unknown.items() if present)
        proviso = f", without the {left_out}" if left_out else ""
        facts["bound"] = f"{report['bound']:.3g} s in continuous time{proviso}"
    facts.update(judge.describe_figures(report))
    facts["peaks"] = f"command {report['peak_command']:.4g}; excursion {report['peak_excursion']:.3g}{unit}"
    if report.get("tracking_error") is not None:
        facts["tracking"] = f"within {report['tracking_error']:.3g}{unit} of the moving answer, after the start"
    facts.update(outcome.survey.facts)
    names, alive = outcome.design.scenario.names, {name for group in report["groups"] for name in group}
    if dead := [name for name in names if name not in alive]:
        facts["dead"] = f"{', '.join(dead)}: not running at the end, and not judged"
    lines += [f"  {name:<9} {text}" for name, text in facts.items()]
    for name, agent in list(report["agents"].items())[:_SHOWN]:
        state = _first([_to_tolerance(x, report["tolerance"]) for x in agent["state"]])
        lines.append(f"  {name:<9} [{state}]{unit}{judge.describe_agent(agent)}")
    if len(report["agents"]) > _SHOWN:
        lines.append(f"  and {len(report['agents']) - _SHOWN} more agents; --json lists them all")
    return "\n".join(lines + _merged(report["notes"], set(names)))


def _to_tolerance(value: float, tolerance: float) -> str:
    """Return a number with at least six digits, and enough that rounding takes a twentieth of the tolerance at most."""
    if not 0 < abs(value) < math.inf:
        return f"{value:g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(tolerance)) + 2
    return f"{value:.{max(digits, 6)}g}" if digits < 17 else repr(value)


def _first(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _SHOWN else [*items[:_SHOWN], "..."])


def _merged(notes: list[str], names: set[str]) -> list[str]:
    """Return the notes, with one line for what several agents say alike."""
    speakers: dict[str, list[str]] = {}
    for note in notes:
        name, _, text = note.partition(": ")
        if name in names:
            speakers.setdefault(text, []).append(name)
        else:
            speakers.setdefault(note, [])
    return [f"{_first(agents)}: {text}" if agents else text for text, agents in speakers.items()]


@contextlib.contextmanager
def progress(duration: float) -> Iterator[Callable[[float | None, Callable[[], str]], None]]:
    """Yield a function to call often with the run's time, and a way to get its status. It writes to standard error."""
    console = Console(stderr=True)
    columns = (
        BarColumn(),
        TextColumn("{task.completed:.1f}/{task.total:g} s"),
        TextColumn("{task.description}", markup=False),
    )
    live = console.is_terminal
    period = 0.2 if live else _LOG_PERIOD
    due = time.monotonic() + period
    bar = Progress(*columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False)
    task = bar.add_task("starting", total=duration)

    def show(elapsed: float | None, status: Callable[[], str]) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        done = min(elapsed or 0.0, duration)
        if live:
            bar.update(task, completed=done, description=status(), refresh=True)
        else:
            print(f"{'starting' if elapsed is None else f'{done:.1f}/{duration:g} s'}  {status()}", file=sys.stderr)
        due = time.monotonic() + period

    with bar if live else contextlib.nullcontext():
        yield show
