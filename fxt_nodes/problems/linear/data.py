"""An agent's share of a linear system."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.config import sized
from fxt_nodes.agent.data import Data
from fxt_nodes.settings import Numbers, SettingError, setting


@dataclass(frozen=True)
class Equations(Data):
    initial: Numbers = setting((), "Starting state")
    A: Numbers = setting((), "The agent's block of A, row after row")
    b: Numbers = setting((), "The agent's share of b")
    delta: float = setting(1.0, "Weight of the agent's equations against agreement", above=0)

    def block(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the agent's A and b."""
        return np.reshape(self.A, (-1, self.state_size)), np.array(self.b)

    def start(self) -> np.ndarray:
        return np.array(sized("data.initial", self.initial, 0, self.state_size) or np.zeros(self.state_size))

    @property
    def state_size(self) -> int:
        if not self.b or not self.A or len(self.A) % len(self.b):
            raise SettingError(
                "data.A", f"its {len(self.A)} numbers do not fill {len(self.b)} rows, one for each of b."
            )
        return len(self.A) // len(self.b)

    def input_size(self, name: str) -> int:
        return len(self.b)

    def with_input(self, name: str, values: Numbers) -> Equations:
        return replace(self, b=values)
