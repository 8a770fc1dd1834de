"""An agent's account of itself, for /diagnostics."""

from __future__ import annotations

from collections import Counter

from fxt_nodes.agent.agent import Agent, Phase
from fxt_nodes.ros.nodes.diagnostics import ERROR, OK, WARN, Health, TickMeter


class HealthMeter:
    """Turns an agent's state into a level, a summary and figures."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.ticks = TickMeter(agent.config.rate)
        self._reported: Counter[str] = Counter()

    def report(self, plant_troubles: list[str]) -> Health:
        agent, table = self._agent, self._agent.table
        warnings = [*plant_troubles, *self._link_troubles(), *self.ticks.report()]
        fresh, self._reported = table.rejected - self._reported, table.rejected.copy()
        outputs = agent.law.outputs()
        figures: dict[str, object] = {
            "phase": agent.phase.value,
            "residual": agent.residual,
            "rate": self.ticks.rate,
            "overruns": self.ticks.overruns,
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
        if outputs.get("shortfall"):
            warnings.append("supply cannot match demand")
        # Reordering and restarts make the other kinds in the normal course of things.
        if bad := sorted(fresh.keys() - {"stale", "new_incarnation", "duplicate_name"}):
            warnings.append(f"ignoring bad messages ({', '.join(bad)})")
        if agent.phase == Phase.WAITING and not warnings:
            warnings.append("waiting for the rest of the team")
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
