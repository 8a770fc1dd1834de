"""An agent's account of itself, for /diagnostics."""

from __future__ import annotations

from collections import Counter

from fxt_nodes.protocols.agent import Agent, Phase
from fxt_nodes.ros.diagnostics import ERROR, OK, WARN, Health

_OVERRUN = 1.5  # periods between ticks
_SLOW = 0.9  # of the asked rate


class HealthMeter:
    """Counts ticks, and turns an agent's state into a level, a summary and figures."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._late = _OVERRUN / agent.config.rate
        self._overruns = self._ticks = 0
        self._elapsed = self._rate = 0.0
        self._reported: Counter[str] = Counter()

    def ticked(self, dt: float) -> None:
        if dt > 0:
            self._ticks += 1
            self._elapsed += dt
            self._overruns += dt > self._late

    def report(self, plant_troubles: list[str]) -> Health:
        agent, table = self._agent, self._agent.table
        if self._ticks:
            self._rate, self._ticks, self._elapsed = self._ticks / self._elapsed, 0, 0.0
        fresh, self._reported = table.rejected - self._reported, table.rejected.copy()
        outputs = agent.law.outputs()
        figures: dict[str, object] = {
            "phase": agent.phase.value,
            "residual": agent.residual,
            "rate": self._rate,
            "overruns": self._overruns,
            "waiting_for": ",".join(agent.waiting_for()),
            **outputs,
        }
        for link in table.links.values():
            facts = {"up": link.up, "age": link.age, "loss": link.loss, "restarts": link.restarts}
            figures.update({f"link.{link.name}.{key}": value for key, value in facts.items()})
        figures["rejected"] = sum(table.rejected.values())
        figures.update({f"rejected.{reason}": count for reason, count in sorted(table.rejected.items())})

        errors = [f"two agents are called {link.name}" for link in table.links.values() if link.namesakes]
        for link in table.links.values():
            link.namesakes = 0
        if agent.phase == Phase.STOPPED:
            errors.append("emergency stop")
        warnings = [*plant_troubles, *self._link_troubles()]
        if 0 < self._rate < _SLOW * agent.config.rate:
            warnings.append(f"cannot keep up {agent.config.rate:g} Hz")
        if outputs.get("shortfall"):
            warnings.append("supply cannot match demand")
        # Reordering and restarts make the other kinds in the normal course of things.
        if bad := sorted(fresh.keys() - {"stale", "new_incarnation", "duplicate_name"}):
            warnings.append(f"ignoring bad messages ({', '.join(bad)})")
        if agent.phase == Phase.WAITING and not warnings:
            warnings.append("waiting for the rest of the team" if self._rate else "waiting for the clock")
        level = ERROR if errors else WARN if warnings else OK
        return level, "; ".join(errors + warnings) or agent.phase.value, figures

    def _link_troubles(self) -> list[str]:
        down = [link for link in self._agent.table.links.values() if not link.up]
        silent = ", ".join(link.name for link in down if not link.incarnation)
        deaf = ", ".join(link.name for link in down if link.incarnation)
        troubles = [f"waiting for {silent}"] if silent else []
        if deaf and self._agent.phase in (Phase.WAITING, Phase.RUNNING):
            troubles.append(f"not heard by {deaf} (a one-way link, or another agent has this name)")
        return troubles
