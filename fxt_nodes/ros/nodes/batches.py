"""The layouts of the team-wide topics trace, truth and cuts. All are flat lists of doubles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fxt_nodes.agent import wire
from fxt_nodes.problems import PROBLEMS

OUTPUTS = tuple(name for problem in PROBLEMS.values() for name in problem.outputs)  # their order is part of the format
PERIOD = 0.2  # s between an agent's batches
HISTORY = 50  # batches kept for a monitor that joins late
_HEADER = 6


@dataclass(frozen=True)
class Batch:
    """Some ticks of one agent: format, team, sender, incarnation, time sent, output count, outputs, rows."""

    team: float
    sender: float
    incarnation: float
    sent: float  # s on the sender's clock, like the rows' times
    outputs: dict[str, float]
    rows: Sequence[float]

    def encode(self) -> list[float]:
        outputs = [self.outputs[name] for name in OUTPUTS if name in self.outputs]
        header = [wire.FORMAT, self.team, self.sender, self.incarnation, self.sent, float(len(outputs))]
        return [*header, *outputs, *self.rows]

    @classmethod
    def decode(cls, data: Sequence[float]) -> Batch | None:
        """Return None for anything that is not a batch."""
        if len(data) < _HEADER or data[0] != wire.FORMAT or not math.hypot(*data) < wire.LARGEST:
            return None
        if data[5] not in (0, len(OUTPUTS)):
            return None
        start = _HEADER + int(data[5])
        return cls(
            data[1], data[2], data[3], data[4], dict(zip(OUTPUTS, data[_HEADER:start], strict=False)), data[start:]
        )


def encode_cuts(team: str, links: Iterable[Sequence[str]]) -> list[float]:
    """Format, team, then the two ends of each link that is cut."""
    return [wire.FORMAT, wire.identifier(team), *(wire.identifier(name) for link in links for name in link)]


def cut_off(data: Sequence[float], team: str, name: str) -> set[float] | None:
    """Return the agents that ``name`` is cut off from, or None if the message is not this team's."""
    if list(data[:2]) != [wire.FORMAT, wire.identifier(team)]:
        return None
    own = wire.identifier(name)
    return {end for link in zip(data[2::2], data[3::2], strict=False) if own in link for end in link}
