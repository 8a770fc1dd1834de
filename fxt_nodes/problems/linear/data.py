"""An agent's share of a linear system."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from fxt_nodes.agent.config import sized
from fxt_nodes.agent.data import Data
from fxt_nodes.settings import Numbers, SettingError, setting

EPS = sys.float_info.epsilon


def is_rounded(values: Iterable[float]) -> bool:
    """Say whether any of these may have lost digits on its way into a double, as 0.1 has, and 3 and 0.25 have not."""
    return any(Decimal(f"{x:.15g}") != Decimal(x) for x in values)


def describe_unknowns(unknowns: Sequence[float]) -> str:
    """Say that these unknowns are not determined. A long run of them is written as a range."""
    parts = []
    for _, run in itertools.groupby(enumerate(map(int, unknowns)), key=lambda pair: pair[1] - pair[0]):
        numbers = [str(unknown) for _, unknown in run]
        parts += numbers if len(numbers) < 4 else [f"{numbers[0]} to {numbers[-1]}"]
    listed = parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
    noun, verb = ("unknown", "is") if len(unknowns) == 1 else ("unknowns", "are")
    return f"{noun} {listed} {verb} not determined by the equations (counting from 0)"


@dataclass(frozen=True)
class Equations(Data):
    initial: Numbers = setting((), "Starting state")
    A: Numbers = setting((), "The agent's block of A, row after row")
    b: Numbers = setting((), "The agent's share of b")
    delta: float = setting(1.0, "Weight of the agent's equations against agreement", above=0)
    least_squares: bool = setting(False, "Minimise ‖Ax − b‖ for the data as written")
    undetermined: Numbers = setting((), "The unknowns, counted from 0, that the team's equations do not fix", low=0)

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

    def caveats(self) -> list[str]:
        if not self.undetermined:
            return []
        return [f"{describe_unknowns(self.undetermined)}, so the solution taken depends on the starts"]
