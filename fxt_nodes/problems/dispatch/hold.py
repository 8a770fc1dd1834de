"""``on_silence: hold``: what a part of the team must go on sending to the agents that it no longer hears.

An agent's export is its set-point less its local demand. A unit keeps its set-point when its agent falls silent, so a
part is to make its own demand, less the last exports of the silent.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.spanning_tree import BadPayload
from fxt_nodes.agent.store import Payload, ReplicatedStore
from fxt_nodes.problems.dispatch.data import Site

_SLOT = 15  # in the store, beyond those of the all-reduces
COLUMNS = 3
_SERIAL, _EXPORT, _FIRST = range(COLUMNS)


class ExportTable:
    """Every agent's last export, flooded through the team, so that it outlasts any death or restart.

    A row is a serial number, which is 0 for an agent that was never heard, its export, and the export with which it
    first started. The last row holds the grid's imbalance as last seen by a neighbour that then fell silent.
    """

    def __init__(self, config: AgentConfig[Site], store: ReplicatedStore) -> None:
        self._store = store
        self._rank = config.tree.rank
        self._rows = np.zeros((config.tree.size + 1, COLUMNS))
        self._required = np.ones(config.tree.size, dtype=bool)
        self._required[[int(rank) for rank in config.tree.optional]] = False
        self._heard: dict[str, Payload] = {}  # each neighbour's table
        self._posted: Payload = []

    def update(self, export: float, *, starting: bool) -> bool:
        """Take this agent's export and its neighbours' news, and say whether the table changed."""
        rows, own = self._rows, self._rows[self._rank]
        for name, replica in self._store.replicas.items():
            if (payload := replica.payloads.get(_SLOT)) is not None and payload is not self._heard.get(name):
                if len(payload) != rows.size:
                    del replica.payloads[_SLOT]
                    raise BadPayload("a table of exports for another team")
                self._heard[name], heard = payload, np.reshape(payload, rows.shape)
                # Ties are broken the same way everywhere. A restarted agent so learns the serial of its former self.
                newer = np.where(
                    heard[:, _SERIAL] == rows[:, _SERIAL],
                    heard[:, _EXPORT] > rows[:, _EXPORT],
                    heard[:, _SERIAL] > rows[:, _SERIAL],
                )
                if newer.any():
                    rows[newer], self._posted = heard[newer], []
        if export != own[_EXPORT] or not own[_SERIAL]:
            first = export if starting and own[_FIRST] == own[_EXPORT] else own[_FIRST]
            own[:], self._posted = (own[_SERIAL] + 1, export, first), []
        if self._posted:
            return False
        self._posted = rows.ravel().tolist()
        self._store.post(_SLOT, self._posted)
        return True

    def lost(self, neighbor: str) -> None:
        """Note the imbalance that a neighbour knew of when it fell silent."""
        if payload := self._heard.pop(neighbor, None):
            theirs = np.reshape(payload, self._rows.shape)[:-1]
            imbalance = math.fsum(theirs[:, _EXPORT]) + self._unheard_export(theirs)
            self._rows[-1], self._posted = (self._rows[-1, _SERIAL] + 1, imbalance, 0.0), []

    def outflow(self, members: int) -> tuple[float, float]:
        """Return the MW that a part, given as a bit for each rank, is to send the rest, and those that it leaves unmet.

        The grid may have been out of balance when the team split. If every part made up for that, it would be done
        twice, so only a majority does. Any other part leaves it, and shows it as a shortfall.
        """
        rows = self._rows[:-1]
        present = np.array([members >> rank & 1 for rank in range(len(rows))], dtype=bool)
        outflow = -math.fsum(rows[~present, _EXPORT]) - self._unheard_export(rows)
        known = rows[:, _SERIAL] > 0
        votes = present[known & self._required] if (known & self._required).any() else present[known]
        if 2 * votes.sum() + votes[0] > len(votes):  # the lowest rank breaks a tie
            return outflow, 0.0
        imbalance = float(self._rows[-1, _EXPORT])
        return outflow + imbalance, -imbalance

    def unheard(self) -> int:
        """Return how many of the agents that are not optional have no row."""
        return int((self._required & (self._rows[:-1, _SERIAL] == 0)).sum())

    def _unheard_export(self, rows: np.ndarray) -> float:
        """Agents that were never heard are taken to balance the others' start. An optional one is simply off."""
        return -math.fsum(rows[:, _FIRST]) if (self._required & (rows[:, _SERIAL] == 0)).any() else 0.0


class RecentExports:
    """One agent's export over the last ``span`` seconds, for a team from a split file of release 0.2.0.

    Such a team has no table. A part holds the sum of its own members' exports, and so also holds any demand that was
    unserved when its members changed.
    """

    def __init__(self, span: float) -> None:
        self._span = span
        self._changes: deque[tuple[float, float]] = deque()

    def record(self, now: float, export: float) -> None:
        changes = self._changes
        if changes and changes[-1][0] == now:
            changes.pop()
        if not changes or changes[-1][1] != export:
            changes.append((now, export))
        while len(changes) > 1 and changes[1][0] <= now - self._span:
            changes.popleft()

    def at(self, *, earliest: bool) -> float:
        return self._changes[0 if earliest else -1][1]
