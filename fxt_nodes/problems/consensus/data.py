"""An agent's own value."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.settings import Numbers, SettingError, setting


@dataclass(frozen=True)
class Value(Data):
    initial: Numbers = setting((), "Starting state")
    leader: bool = setting(False, "In plain consensus, it holds its own value and heeds nobody")
    camp: float = setting(1.0, "Its side of a signed graph, 1 or -1; 0 if there are no sides", low=-1, high=1)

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
