"""What a running team's agents last said of themselves, as the rows of a table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

SILENCE = 3.0  # s; an agent reports once a second
_NODE = "/fxt_agent"


class Row(NamedTuple):
    level: int  # 0 is well, 1 a warning, 2 an error
    agent: str
    phase: str
    residual: str
    rate: str
    links: str
    settled: str
    awaits: str


@dataclass(frozen=True)
class _Status:
    heard: float
    level: int
    summary: str
    figures: Mapping[str, str]


class StatusTable:
    def __init__(self, namespace: str) -> None:
        self._prefix = f"{namespace}/"
        self._latest: dict[str, _Status] = {}

    def hear(self, now: float, node: str, level: int, summary: str, figures: Mapping[str, str]) -> None:
        """Take an entry of /diagnostics. Those of other nodes and other namespaces are ignored."""
        if node.startswith(self._prefix) and (node.endswith(_NODE) or {"phase", "team_size"} <= figures.keys()):
            name = node.rpartition("/")[0].removeprefix(self._prefix)
            self._latest[name] = _Status(now, min(level, 2), summary, figures)

    def rows(self, now: float) -> list[Row]:
        """Return a row for each agent, with agent2 before agent10."""
        names = sorted(self._latest, key=lambda name: re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name))
        return [_row(name, self._latest[name], now) for name in names]


def headline(rows: list[Row]) -> str:
    counts = {
        "settled": sum(row.settled == "yes" for row in rows),
        "silent": sum(row.phase == "silent" for row in rows),
    }
    told = [f"{count} {what}" for what, count in counts.items() if count]
    return ", ".join(["1 agent" if len(rows) == 1 else f"{len(rows)} agents", *told])


def _row(name: str, word: _Status, now: float) -> Row:
    figures = word.figures
    if now - word.heard > SILENCE:  # what it said last is no longer known to be so
        return Row(2, _plain(name), "silent", "-", "-", "-", "-", f"not heard for {now - word.heard:.0f} s")
    links = [value == "True" for key, value in figures.items() if key.startswith("link.") and key.endswith(".up")]
    phase = figures.get("phase", "-")
    return Row(
        word.level,
        _plain(name),
        _plain(phase),
        _number(figures.get("residual", ""), ".1e"),
        _number(figures.get("rate", ""), ".1f"),
        f"{sum(links)}/{len(links)}" if links else "-",
        {"True": "yes", "False": "no"}.get(figures.get("settled", ""), "-"),
        "" if word.summary == phase else _plain(word.summary),
    )


def _number(text: str, shape: str) -> str:
    try:
        return format(float(text), shape)
    except ValueError:
        return "-"


def _plain(text: str) -> str:
    """Anyone may publish diagnostics, and a terminal obeys control characters."""
    return "".join(character if character.isprintable() else " " for character in text)
