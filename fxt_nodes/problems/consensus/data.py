"""An agent's own value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.problems.consensus.angles import Angles
from fxt_nodes.settings import Numbers, SettingError, setting


@dataclass(frozen=True)
class Value(Data):
    initial: Numbers = setting((), "Starting state")
    leader: bool = setting(False, "In plain consensus, it holds its own value and heeds nobody")
    camp: float = setting(1.0, "Its side of a signed graph, 1 or -1; 0 if there are no sides", low=-1, high=1)
    weight: float = setting(1.0, "Weight of its value in an average; the team's have a mean of 1", low=0)
    weighted: bool = setting(False, "The team's values have weights, for which its messages have room")
    angles: Numbers = setting((), "The components, counted from 0, that are angles in radians", low=0)

    def __post_init__(self) -> None:
        if self.weight != 1 and not self.weighted:
            raise SettingError("weight", "needs data.weighted at every agent. Put it in the scenario, and split again.")
        if len(set(self.angles) & set(range(len(self.initial)))) < len(self.angles):
            last = len(self.initial) - 1
            raise SettingError("angles", f"must list components of the state, from 0 to {last}, and each only once.")

    @cached_property
    def circle(self) -> Angles:
        """The arithmetic of this state's angles. It is false, and changes nothing, if there are none."""
        return Angles(self.angles)

    @property
    def value(self) -> Numbers:
        """The live input as it stands."""
        return self.initial

    def start(self) -> np.ndarray:
        return np.array(self.initial)

    @property
    def state_size(self) -> int:
        if not self.initial:
            raise SettingError("data.initial", "is missing. Give the agent's starting state.")
        return len(self.initial)

    def with_input(self, name: str, values: Numbers) -> Value:
        return replace(self, initial=values)

    def shown(self, state: np.ndarray) -> np.ndarray:
        return self.circle.wrap(state)
