"""What each agent did, tick by tick."""

from __future__ import annotations

import heapq
import json
import math
from array import array
from collections.abc import Iterator
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fxt_nodes.errors import InputError
from fxt_nodes.files import replacing
from fxt_nodes.problems.model import ScenarioModel
from fxt_nodes.world.conditions import Event

MAX_NUMBERS = 2e8  # 1.6 GB
_PLAIN = ("end", "interrupted", "failures", "warnings", "measured")


@dataclass
class Life:
    """One agent's rows, from a start to its end. A row is the time, the state, and the command given then."""

    size: int
    numbers: array = field(default_factory=lambda: array("d"))
    offset: float = 0.0  # added to the rows' times to give scenario time
    details: dict[str, Any] = field(default_factory=dict)  # the agent's last word on itself

    def table(self) -> np.ndarray:
        """Return a copy of the rows, in scenario time."""
        width = 1 + 2 * self.size
        rows = np.array(self.numbers[: len(self.numbers) // width * width]).reshape(-1, width)
        rows[:, 0] += self.offset
        return rows


@dataclass
class Trace:
    scenario: ScenarioModel
    lives: list[list[Life]] = field(init=False)
    events: list[Event] = field(default_factory=list)  # as they really happened
    end: float = 0.0  # s
    interrupted: bool = False
    failures: list[str] = field(default_factory=list)  # what makes the run invalid
    warnings: list[str] = field(default_factory=list)  # what the report should say besides
    truth: dict[int, Life] = field(default_factory=dict)  # plants' own rows, where those are known; no commands
    measured: bool = False  # the lives' rows are the agents' measurements of plants outside

    def __post_init__(self) -> None:
        self.lives = [[] for _ in self.scenario.names]

    def begin_life(self, agent: int) -> Life:
        self.lives[agent].append(Life(self.scenario.data[agent].state_size))
        return self.lives[agent][-1]

    def table(self, agent: int) -> np.ndarray:
        """Return an agent's rows within the run."""
        size = self.scenario.data[agent].state_size
        return self.within(np.vstack([np.empty((0, 1 + 2 * size)), *(life.table() for life in self.lives[agent])]))

    def within(self, rows: np.ndarray) -> np.ndarray:
        return rows[(rows[:, 0] >= -1e-9) & (rows[:, 0] <= self.end + 1e-9)]

    def save(self, path: Path) -> None:
        """Write the trace for another process of the same release. It is no stored format."""
        lives = [(i, False, life) for i, own in enumerate(self.lives) for life in own]
        lives += [(i, True, life) for i, life in self.truth.items()]
        facts = {key: getattr(self, key) for key in _PLAIN}
        facts["events"] = [astuple(event) for event in self.events]
        facts["lives"] = [(i, true, life.offset, life.details) for i, true, life in lives]
        with replacing(path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, np.array(json.dumps(facts)), *(np.array(life.numbers) for _, _, life in lives))

    @classmethod
    def load(cls, scenario: ScenarioModel, path: Path) -> Trace:
        with np.load(path) as arrays:
            facts = json.loads(str(arrays["arr_0"]))
            trace = cls(scenario, **{key: facts[key] for key in _PLAIN})
            trace.events = [Event(at, kind, tuple(who), tuple(x), name) for at, kind, who, x, name in facts["events"]]
            for k, (i, true, offset, details) in enumerate(facts["lives"], start=1):
                life = trace.truth.setdefault(i, Life(scenario.data[i].state_size)) if true else trace.begin_life(i)
                life.numbers, life.offset, life.details = array("d", arrays[f"arr_{k}"].tobytes()), offset, details
        return trace

    def write_csv(self, path: Path) -> None:
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as stream:
            stream.write("time,agent,component,state,command\n")
            agents = (self._lines(agent) for agent in range(len(self.lives)))
            stream.writelines(text for _, text in heapq.merge(*agents, key=lambda line: line[0]))

    def _lines(self, agent: int) -> Iterator[tuple[float, str]]:
        name = self.scenario.names[agent]
        for row in self.table(agent):
            time, *values = row.tolist()
            time, size = round(time, 9) + 0.0, len(values) // 2
            yield time, "".join(f"{time!r},{name},{k},{values[k]!r},{values[size + k]!r}\n" for k in range(size))


def longest_duration(scenario: ScenarioModel) -> float:
    """Return the longest run, in seconds, whose trace fits in memory."""
    sizes = (1 + 2 * data.state_size for data in scenario.data)
    return MAX_NUMBERS / sum(size * rate for size, rate in zip(sizes, scenario.rates, strict=True))


def check_size(scenario: ScenarioModel) -> None:
    if scenario.options.duration > (longest := longest_duration(scenario)):
        raise InputError(
            f"{scenario.source}: duration: the trace would pass the limit of {MAX_NUMBERS:g} numbers. "
            f"Use at most {math.floor(longest)} s, or a lower rate."
        )
