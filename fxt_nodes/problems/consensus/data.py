"""An agent's own value."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.settings import Numbers, SettingError, setting


@dataclass(frozen=True)
class Value(Data):
    initial: Numbers = setting((), "Starting state")

    def start(self) -> np.ndarray:
        return np.array(self.initial)

    @property
    def state_size(self) -> int:
        if not self.initial:
            raise SettingError("data.initial", "is missing. Give the agent's starting state.")
        return len(self.initial)

    def with_input(self, name: str, values: Numbers) -> Value:
        return replace(self, initial=values)
