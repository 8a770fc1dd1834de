"""Building a trace from batches that arrive late, out of step, and on their senders' own clocks."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.problems.model import ScenarioModel
from fxt_nodes.problems.timeline import World
from fxt_nodes.report.trace import Life, Trace
from fxt_nodes.world.conditions import Event

_GAP = 1.0  # s without a tick, beyond a few periods, after which an agent counts as having stopped
_CATCH_UP = 1.0  # s
_NAMED = 4  # agents in one sentence


@dataclass
class _Source:
    agent: int
    life: Life
    first: float  # of its rows, on its own clock
    last: float
    met: float  # when its first batch came, on our clock
    skew: float = math.inf  # the least that our clock has been ahead of its clock when a batch came

    def extend(self, now: float, sent: float, rows: Sequence[float]) -> bool:
        """Take rows, unless they are older than those before."""
        if rows[0] <= self.last:
            return False
        self.skew, self.last = min(self.skew, now - sent), rows[-1 - 2 * self.life.size]
        self.life.numbers.extend(rows)
        return True


class Recorder:
    """Times are on the recorder's clock. No two clocks are assumed to agree, only to run at nearly one speed."""

    def __init__(self, scenario: ScenarioModel, *, together: bool) -> None:
        self.trace = Trace(scenario)
        self.world = World(scenario)
        self.latest: dict[int, np.ndarray] = {}
        self.recording = True
        required = ([i for i in group if i not in scenario.optional] for group, _ in self.world.groups())
        self._groups = [group for group in required if group]
        # Optional agents that no event starts or kills are members for as long as they are heard.
        self._visitors = frozenset() if together else scenario.optional
        self._together = together  # the first agents wait for each other before they step
        self._sources: dict[tuple[int, float], _Source] = {}
        self._current: dict[int, _Source] = {}
        self._firsts: dict[int, _Source] = {}
        self._plants: dict[int, _Source] = {}
        self._told: dict[int, Mapping[str, str]] = {}
        self._suspicions: dict[tuple[int, str], None] = {}  # a set that keeps its order
        self._doubted: set[int] = set()  # agents that have doubted their measurement at some time
        self._returns: list[_Source] = []
        self._events: list[Event] = []
        self._awaited: set[int] = set()  # started, but not yet heard

    def add(
        self, now: float, agent: int, incarnation: float, sent: float, rows: Sequence[float], outputs: dict[str, float]
    ) -> bool:
        """Take a batch of rows, and say whether it is the first of a new life."""
        scenario = self.trace.scenario
        size = scenario.data[agent].state_size
        width = 1 + 2 * size
        if not rows or len(rows) % width:
            return False
        self.latest[agent] = np.array(rows[-width + 1 : -size])
        if not self.recording:
            return False
        source = self._sources.get((agent, incarnation))
        new = source is None
        if source is None:
            source = _Source(agent, self.trace.begin_life(agent), rows[0], -math.inf, now)
            self._sources[agent, incarnation] = self._current[agent] = source
            self._firsts.setdefault(agent, source)
            if agent in self._awaited:
                self._awaited.remove(agent)
                self._returns.append(source)
        if source.extend(now, sent, rows):
            source.life.details = dict(outputs)
        return new

    def add_truth(self, now: float, agent: int, sent: float, rows: Sequence[float]) -> None:
        """Take a batch of a simulated plant's own rows."""
        size = self.trace.scenario.data[agent].state_size
        if self.recording and rows and not len(rows) % (1 + 2 * size):
            if agent not in self._plants:
                self._plants[agent] = _Source(agent, Life(size), rows[0], -math.inf, now)
            self._plants[agent].extend(now, sent, rows)

    def add_diagnosis(self, agent: int, figures: Mapping[str, str]) -> None:
        """Take an agent's latest word on itself. What it suspects is kept even if it is restarted.

        So is a doubt that was never lifted, since odometry that has been reset looks right to a new process.
        """
        if self.recording:
            before, suspect = self._told.get(agent, {}), figures.get("suspect", "")
            self._suspicions.update({(agent, text): None for text in suspect.split("; ") if text})
            doubt, earlier = before.get("doubt", ""), before.get("suspect", "")
            if doubt not in suspect and not suspect.startswith(earlier):
                figures = {**figures, "doubt": figures.get("doubt") or doubt, "suspect": earlier}
            self._told[agent] = figures
            if figures.get("doubt"):
                self._doubted.add(agent)
            self.trace.measured |= figures.get("plant") == "external"

    def complaints(self, key: str) -> list[str]:
        """Return what the living agents last said under this key, with their names."""
        said = ((i, self._told[i].get(key, "")) for i in sorted(self._told.keys() & self.world.alive))
        return self._by_name((i, text) for i, text in said if text)

    def _by_name(self, remarks: Iterable[tuple[int, str]]) -> list[str]:
        """Return a sentence for each remark, naming the agents that made it."""
        makers: dict[str, list[str]] = {}
        for agent, text in remarks:
            makers.setdefault(text.rstrip("."), []).append(self.trace.scenario.names[agent])
        return [
            ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if names[_NAMED:] else "") + f": {text}."
            for text, names in makers.items()
        ]

    def happen(self, now: float, event: Event) -> bool:
        """Note an event, and say whether it changed anything. A start counts from the agent's first tick."""
        if not self.world.apply(event):
            return False
        if event.kind == "start":
            self._awaited.add(event.agents[0])
        elif self.recording:
            self._events.append(replace(event, at=now))
        if event.kind == "kill":
            self._awaited.discard(event.agents[0])
        return True

    def missing(self) -> list[int]:
        """Return the first agents that have not begun to step."""
        return [agent for group in self._groups for agent in group if agent not in self._firsts]

    def origin(self) -> float | None:
        """Return when the first agents had found each other, or None if that is not yet known.

        Agents that start together need only one of them heard, so slow discovery does not delay events.
        """
        firsts = self._firsts
        starts = [[firsts[i].first + firsts[i].skew for i in group if i in firsts] for group in self._groups]
        if not starts or not all(starts) or (self.missing() and not self._together):
            return None
        return max(min(group) if self._together else max(group) for group in starts)

    def behind(self, until: float) -> list[int]:
        """Return the living agents whose rows do not yet reach this time."""
        current, awaited = self._current, sorted(self.world.alive - self._visitors)
        return [i for i in awaited if i not in current or current[i].last + current[i].skew < until]

    def complete(self, now: float, until: float) -> bool:
        """Say whether all rows up to this time are in.

        A newly discovered agent's backlog comes in a rush, and looks recent until a fresh batch shows its age.
        """
        if any(plant.last + plant.skew < until for plant in self._plants.values()):
            return False
        return not self.behind(until) and all(now - source.met > _CATCH_UP for source in self._current.values())

    def finish(self, now: float) -> Trace:
        """Put everything on scenario time, ending at ``now`` or at the duration."""
        trace, scenario = self.trace, self.trace.scenario
        self.recording = False
        known = self.origin()
        origin = now if known is None else known
        trace.end = min(max(now - origin, 0.0), scenario.options.duration)
        for source in self._sources.values():
            life, ticks = source.life, len(source.life.numbers) // (1 + 2 * source.life.size)
            life.offset = source.skew - origin
            if ticks > 1:
                life.details["rate"] = (ticks - 1) / (source.last - source.first)
        starts = [Event(source.first + source.skew, "start", (source.agent,)) for source in self._returns]
        events = self._events + starts + self._visits(origin, origin + trace.end)
        trace.events = [replace(event, at=max(event.at - origin, 0.0)) for event in events]
        self._add_last_words()
        causes = self.complaints("failure") + self.complaints("doubt")
        trace.failures[:0] = causes
        warnings = self._by_name(self._suspicions) + self.complaints("troubles")
        trace.warnings += [warning for warning in warnings if warning not in causes]
        if known is not None:
            slack = 3 / min(scenario.rates)
            for agent in self.behind(origin + trace.end - _GAP - slack):
                trace.failures.append(f"{scenario.names[agent]} was not steering when the run ended.")
            self._keep_truth(origin, slack)
        return trace

    def _visits(self, start: float, end: float) -> list[Event]:
        """Return the comings and goings of the optional agents between two times."""
        events = [Event(start, "kill", (agent,)) for agent in sorted(self._visitors)]
        for source in self._sources.values():
            first, last = source.first + source.skew, source.last + source.skew
            if source.agent in self._visitors and first < end and last > start:
                events.append(Event(first, "start", (source.agent,)))
                if last < end - _GAP:
                    events.append(Event(last, "kill", (source.agent,)))
        return events

    def _add_last_words(self) -> None:
        """Add to each agent's details what only its diagnostics can tell."""
        for agent, source in self._current.items():
            told, details = self._told.get(agent, {}), source.life.details
            if agent in self._doubted or told.get("failure"):
                details["doubted"] = True
            for key in self.trace.scenario.judge.diagnostics:
                with contextlib.suppress(KeyError, ValueError):
                    details[key] = float(told[key])

    def _keep_truth(self, origin: float, slack: float) -> None:
        """Keep the plants' rows if the agents drove those plants, and if they cover the run."""
        trace, partial = self.trace, []
        end = trace.end - _GAP if trace.interrupted else trace.end
        for agent, plant in self._plants.items() if trace.measured else ():
            offset = plant.life.offset = plant.skew - origin
            if plant.first + offset <= slack and plant.last + offset >= end - slack:
                trace.truth[agent] = plant.life
            else:
                partial.append((agent, "its plant's own record misses part of the run, so its measurements are judged"))
        trace.warnings += self._by_name(partial)
