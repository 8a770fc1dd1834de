"""What every problem's private data can say of itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fxt_nodes.settings import Numbers


class Data(ABC):
    """An agent's share of a problem: a frozen dataclass of settings, which are its ROS parameters ``data.*``."""

    @abstractmethod
    def start(self) -> np.ndarray:
        """Return where a simulated plant starts."""

    @property
    @abstractmethod
    def state_size(self) -> int: ...

    @property
    def needs_plant(self) -> bool:
        """Whether there is anything to drive."""
        return True

    @property
    def outlives(self) -> bool:
        """Whether the simulated plant goes on when its agent dies, and is found as it is by the next."""
        return False

    def input_size(self, name: str) -> int:
        """Return how many numbers a live input has."""
        return self.state_size

    def caveats(self) -> list[str]:
        """Return what a user of this agent's answer should know, in words."""
        return []

    def check_change(self, wanted: Any) -> None:
        """Raise SettingError if a running agent that was configured with this data may not take ``wanted``."""

    def shown(self, state: np.ndarray) -> np.ndarray:
        """Return a state as a report gives it."""
        return state

    @abstractmethod
    def with_input(self, name: str, values: Numbers) -> Data:
        """Return the data after a live input."""


# One problem's own kind of Data. Code that names no kind gets Data itself, and so can use nothing of any problem.
if TYPE_CHECKING:
    import typing_extensions  # for the default, which typing has only from Python 3.13

    D = typing_extensions.TypeVar("D", bound=Data, default=Data, covariant=True)
else:
    D = TypeVar("D", bound=Data)
