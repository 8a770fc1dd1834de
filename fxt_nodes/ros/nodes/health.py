"""An agent's account of itself, for /diagnostics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from fxt_nodes.agent.agent import AgentCore, Phase
from fxt_nodes.problems import problem_of
from fxt_nodes.ros.addresses import discovery_advice
from fxt_nodes.ros.nodes.diagnostics import ERROR, OK, WARN, Health, TickMeter
from fxt_nodes.ros.nodes.outside import OutsidePlant

_PATIENCE = 5  # reports, a second apart, before the wait for a neighbour is explained; discovery takes about two


class HealthMeter:
    """Turns an agent's state into a level, a summary and figures."""

    def __init__(self, agent: AgentCore, outside: OutsidePlant | None, is_discovered: Callable[[str], bool]) -> None:
        self.ticks = TickMeter(agent.config.rate)
        self.refusal = ""  # of the last live input that made no sense
        self._agent = agent
        self._outside = outside
        self._output_warnings = problem_of(agent.config.method).outputs
        self._is_discovered = is_discovered
        self._waits = 0  # reports in a row in which some neighbour was silent
        self._reported: Counter[str] = Counter()

    def alarms(self) -> object:
        """Return something that changes whenever a report should not wait."""
        agent, outside = self._agent, self._outside
        return (
            agent.failure,
            bool(agent.drive.check.trouble),
            outside and (bool(outside.doubt), len(outside.suspicions())),
        )

    def report(self, stop: str, mismatches: list[str]) -> Health:
        """``stop`` is why the emergency stop holds, and ``mismatches`` are the topics that do not connect."""
        agent, table, outside = self._agent, self._agent.table, self._outside
        doubt, suspicions = (outside.doubt, outside.suspicions()) if outside else ("", [])
        troubles = [*(outside.troubles() if outside else ()), *mismatches, *agent.troubles()]
        warnings = [*troubles, *(text for text in suspicions if text != doubt), *self._link_troubles()]
        warnings += self.ticks.report()
        fresh, self._reported = table.rejected - self._reported, table.rejected.copy()
        outputs = agent.law.outputs()
        figures: dict[str, object] = {
            "phase": agent.phase.value,
            "residual": agent.residual,
            "rate": self.ticks.rate,
            "overruns": self.ticks.overruns,
            "waiting_for": ",".join(agent.waiting_for()),
            "settled": agent.settled,
            "unsettled": agent.why_unsettled(),
            "stale": agent.stale,
            "calm": agent.settled_count,
            "team_size": agent.config.tree.size,
            "plant": "external" if outside else "builtin",
            "doubt": doubt,
            "suspect": "; ".join(suspicions),
            "troubles": "; ".join(troubles),
            "failure": agent.failure,
            **outputs,
        }
        for link in table.links.values():
            facts = {"up": link.up, "age": link.age, "loss": link.loss, "restarts": link.restarts}
            figures.update({f"link.{link.name}.{key}": value for key, value in facts.items()})
        figures["rejected"] = sum(table.rejected.values())
        figures.update({f"rejected.{reason}": count for reason, count in sorted(table.rejected.items())})

        errors = [f"two agents are called {link.name}" for link in table.links.values() if link.duplicates]
        for link in table.links.values():
            link.duplicates = 0
        errors += filter(None, (stop, doubt, agent.failure))
        if 0 < agent.settled_count < agent.config.tree.size and not agent.settled:
            warnings.append(
                f"settled alone, in a part with {agent.settled_count} of the {agent.config.tree.size} agents"
            )
        if "input_refused" in fresh:
            warnings.append(self.refusal)
        warnings += [text for name, text in self._output_warnings.items() if text and outputs.get(name)]
        # Reordering and restarts make the other kinds in the normal course of things.
        if bad := sorted(fresh.keys() - {"stale", "new_incarnation", "duplicate_name", "input_refused"}):
            warnings.append(f"ignoring bad messages ({', '.join(bad)})")
        if agent.phase == Phase.WAITING and not warnings:
            warnings.append("listening for a stop" if agent.listening else "waiting for the rest of the team")
        level = ERROR if errors else WARN if warnings else OK
        return level, "; ".join(errors + warnings) or agent.phase.value, figures

    def _link_troubles(self) -> list[str]:
        down = [link for link in self._agent.table.links.values() if not (link.up or link.optional)]
        silent = [link.name for link in down if not link.incarnation]
        deaf = ", ".join(link.name for link in down if link.incarnation)
        self._waits = self._waits + 1 if silent else 0
        troubles = [f"waiting for {', '.join(silent)}{self._explain(silent)}"] if silent else []
        if deaf and self._agent.phase in (Phase.WAITING, Phase.RUNNING):
            troubles.append(f"not heard by {deaf} (a one-way link, or another agent has this name)")
        return troubles

    def _explain(self, silent: list[str]) -> str:
        if self._waits <= _PATIENCE:
            return ""
        if all(map(self._is_discovered, silent)):
            return " (discovered but not heard: see its own diagnostics, and any firewall or security policy)"
        return f" (not discovered: {discovery_advice()})"
