"""One agent. The timer callback, the simulator and the tests all drive this object."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum
from typing import Generic

import numpy as np

from fxt_nodes.agent import packets, wire
from fxt_nodes.agent.config import AgentConfig, namespace_of
from fxt_nodes.agent.data import D
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.spanning_tree import MALFORMED, SpanningTree
from fxt_nodes.agent.termination import TerminationDetector
from fxt_nodes.errors import InputError, PluginError
from fxt_nodes.settings import LARGEST

LONGEST_STEP = 3.0  # periods; a stall or a clock jump is not made up for in one leap
_ABSENCE = 0.5  # of the neighbour timeout; after a longer silence, a neighbour may be about to give up on this agent


class Phase(str, Enum):
    WAITING = "waiting"  # for the team to assemble
    RUNNING = "running"
    NO_MEASUREMENT = "no_measurement"
    STOPPED = "emergency_stop"
    FAILED = "failed"  # it has stopped steering, and ``failure`` says why


def usable(values: Sequence[float] | np.ndarray, size: int) -> str:
    """Return why these numbers from outside cannot be used, or an empty string."""
    if len(values) != size:
        return "wrong_size"
    return "" if math.hypot(*values) <= LARGEST else "not_finite"


class AgentCore(Generic[D]):
    """Each tick, call :meth:`heard` for what has arrived, then :meth:`step`, then :meth:`message`.

    Two more channels speak only when they have something to say: the spanning tree's, between neighbours,
    and a law's beacon, to the whole team.

    ``incarnation`` must differ each time that an agent of this name is made: it is how
    neighbours tell a restart from a pause. ``timed_input`` names the live input that can go stale.
    """

    def __init__(
        self, config: AgentConfig[D], incarnation: int, law: type[Law[D]], drive: type[Drive[D]], timed_input: str = ""
    ) -> None:
        self.config = config
        self.law = law(config)
        self.drive = drive(config, self.law.size)
        sizes = (self.law.shared_size, self.law.direct_size)
        self.table = NeighborTable(config, float(incarnation), sizes, self._link_changed)
        self.phase = Phase.WAITING
        self.emergency_stop = False
        self.span = 0.0  # s for which the last command is meant; 0 if the tick took no step
        self.started = False
        self.held = False  # while true, this agent does not count itself as ready to start
        self._header = [wire.FORMAT, wire.identifier(config.team), wire.identifier(config.name), float(incarnation)]
        self.listening = False  # while true, it does not start even if its neighbours have
        self._plugin_error = ""
        self.tree = SpanningTree(config, self._header, self.table) if config.tree.size and not law.beacons else None
        self._detector: TerminationDetector | None = None
        if self.tree:
            self.law.join(self.tree)
            self._detector = TerminationDetector(self.tree, self.law) if config.tolerance and not law.beacons else None
        self._reassembly = {name: packets.Reassembly(mixing=True) for name in config.neighbors}
        self._readiness = 0.0
        self._waited = 0.0
        self._begun = False
        self.inputs: dict[str, list[float]] = {}  # the latest of each that was accepted
        self.stale = False  # its live input has not come within ``input_timeout``
        self._timed_input = timed_input if config.input_timeout else ""
        self._input_age = math.inf  # s
        self._input_came = False  # since the last tick
        self._away = 0.0  # s since it last steered
        self._longest_step = LONGEST_STEP / config.rate

    def heard(self, neighbor: str, message: Sequence[float]) -> None:
        """Take a neighbour's message. A bad one is counted and ignored."""
        if (whole := self._reassembly[neighbor].take(message)) is not None:
            self.table.heard(neighbor, whole)

    def step(self, dt: float, measurement: np.ndarray | None) -> np.ndarray | None:
        """Return the command for a tick that came ``dt`` seconds after the last, or None to send none.

        ``measurement`` is None when there is no fresh one. A tick in which time stood still or
        ran backwards does nothing.
        """
        self.span = 0.0
        if not 0 < dt < math.inf:
            return None
        self.table.advance(dt)
        self._away += dt
        if self._timed_input:
            self._input_age = 0.0 if self._input_came else self._input_age + dt
            self._input_came = False
        if not (self.emergency_stop or self._has_given_up() or measurement is None):
            try:
                return self._steer(dt, measurement)
            except PluginError as error:
                self._plugin_error, self.span = str(error), 0.0
        if self._has_given_up():
            self.phase = Phase.FAILED
        else:
            self.phase = Phase.STOPPED if self.emergency_stop else Phase.NO_MEASUREMENT
        return self.drive.halt()

    def _has_given_up(self) -> bool:
        """An agent whose plant is only held, or derated, goes on stepping and talking."""
        return bool(self._plugin_error) or self.drive.check.latched

    def _steer(self, dt: float, measurement: np.ndarray) -> np.ndarray | None:
        if self._away > dt or dt > self._longest_step:
            self._return(measurement)
        self._away = 0.0
        if not self.started:
            self.assemble(dt, measurement)
        if self._timed_input:
            self._check_input()
        span = min(dt, self._longest_step)
        state = self.drive.observe(span, measurement) if self.started else self.drive.state(measurement)
        if self.tree:
            self.tree.watch(span)
            self.tree.advance()
            self.law.serve_tree(span, state)
        if self.started:
            self.phase, self.span = Phase.RUNNING, span
            wanted = self.law.step(span, state, self.table, self.drive)
            command: np.ndarray | None = self.drive.supervise(span, measurement, wanted)
            self.table.arrivals.fill(0)
        else:
            self.phase, command = Phase.WAITING, self.drive.halt()
        if self._detector:
            sure = self.started and self._can_vouch()
            evidence = self.law.evidence(self.drive.state(measurement), self.table) if sure else None
            self._detector.update(evidence, stale=self.stale)
        return command

    def _can_vouch(self) -> bool:
        """Say whether the agent knows enough of its plant, its input and its team to give evidence of settling."""
        if (self.stale and not self.config.optional) or (self.tree and self.tree.outdated):
            return False
        return self.drive.check.steering and self.drive.warm

    def _return(self, measurement: np.ndarray) -> None:
        """Come back from a stop, an outage of measurements or a pause. After a long one it joins as a new member."""
        if self._begun:
            self.law.resume(self.drive.state(measurement))
        if self._away > max(_ABSENCE * self.config.neighbor_timeout, self._longest_step):
            self.table.expect_again()
            self._rejoin()

    def _rejoin(self) -> None:
        if self.tree:
            self.tree.renew()
        self._unsettle()

    def _unsettle(self) -> None:
        self.law.settled_count = 0
        if self._detector:
            self._detector.renew()

    def _check_input(self) -> None:
        """An input that goes stale, or comes back, changes who takes part in the answer."""
        awaited = self.law.awaits_input or self._input_age < math.inf
        stale = awaited and self._input_age > self.config.input_timeout
        if stale != self.stale:
            self.stale = stale
            self.law.set_stale(stale)
            self._rejoin()

    def _link_changed(self, index: int, up: bool) -> None:
        self.law.link_changed(index, up)
        if self.tree:
            self.tree.store.link_changed(self.table.links[self.config.neighbors[index]])

    def assemble(self, dt: float, measurement: np.ndarray) -> None:
        """Start once everyone awaited is heard, a neighbour has started, or patience runs out.

        Readiness counts the hops within which every agent hears those it awaits, so the team
        starts together with no coordinator.
        """
        if not self._begun:
            self._begun = True
            self.law.begin(self.drive.state(measurement))
            early, self.inputs = self.inputs, {}
            for name, values in early.items():
                try:
                    self._give(name, values)
                except InputError:
                    self.table.rejected["input_refused"] += 1
        awaited = [link for name in self.config.start_with if not (link := self.table.links[name]).optional]
        self._readiness = 1 + min((link.readiness if link.up else -1 for link in awaited), default=wire.RUNNING)
        if self.held or self.listening:
            self._readiness = 0.0
        self._waited += dt
        self.started = not self.listening and (
            self._readiness > self.config.start_hops
            or self._waited > self.config.start_timeout
            or any(link.up and link.readiness >= wire.RUNNING for link in self.table.links.values())
        )
        self.table.arrivals[:] = self.table.active

    def message(self, measurement: np.ndarray | None) -> list[float] | None:
        """Return what to publish. An agent that cannot act falls silent, and the team goes on without it."""
        if measurement is None or self.emergency_stop or self._has_given_up() or not self._begun:
            return None
        table = self.table
        table.sequence += 1
        state = self.drive.state(measurement)
        readiness = float(self._readiness)
        if self.started:
            readiness = self.tree.readiness() if self.tree else wire.RUNNING
        message = [*self._header, table.sequence, readiness, float(len(state)), float(len(table.links))]
        message += state.tolist()
        message += self.law.shared(state, table)
        for link, direct in zip(table.links.values(), self.law.direct(), strict=True):
            message += (link.incarnation, link.sequence, *direct)
        return packets.shortened(message) if self.config.transport.packets_per_tick else message

    def beacon(self, dt: float, measurement: np.ndarray | None) -> list[float] | None:
        """Return what to publish to the whole team. An agent that is stopped still says where it is."""
        state = None if measurement is None else self.drive.state(measurement)
        values = self.law.beacon(dt, state, self.phase == Phase.RUNNING) if 0 < dt < math.inf else None
        return None if values is None else self._header + values

    def heard_beacon(self, message: Sequence[float]) -> None:
        try:
            if not math.hypot(*message) < wire.LARGEST:
                self.table.rejected["not_finite"] += 1
            elif message[wire.VERSION] != wire.FORMAT or message[wire.TEAM] != self._header[wire.TEAM]:
                self.table.rejected["other_team"] += 1
                if message[wire.VERSION] == wire.FORMAT:
                    self.law.heard_other_team(message[wire.TEAM], message[wire.SENDER], message[wire.SEQUENCE :])
            elif message[wire.SENDER] != self._header[wire.SENDER]:
                self.law.heard_beacon(message[wire.SEQUENCE :])
        except MALFORMED:
            self.table.rejected["bad_beacon"] += 1

    def set_input(self, name: str, values: Sequence[float]) -> None:
        """Take a live input. A malformed one is counted and ignored, and a repeat only keeps it fresh.

        Raises InputError if the law refuses it.
        """
        if fault := usable(values, self.config.data.input_size(name)):
            self.table.rejected[f"input_{fault}"] += 1
            return
        if list(values) != self.inputs.get(name):
            self._give(name, list(values))
        if name == self._timed_input:
            self._input_came, self._input_age = True, 0.0
            if self._begun:
                self._check_input()

    def _give(self, name: str, values: list[float]) -> None:
        if self._begun:
            self.law.set_input(name, np.array(values, dtype=float))
            self._unsettle()
        self.inputs[name] = values

    def pause(self) -> np.ndarray | None:
        """Stop steering until the next step, and return the safe command if there is one."""
        self._away = math.inf
        return self.drive.halt()

    def retune(self, config: AgentConfig[D]) -> None:
        """Take new gains and limits."""
        self.drive.retune(config)

    @property
    def failure(self) -> str:
        """Why the agent has stopped steering its plant, or an empty string."""
        return self._plugin_error or self.drive.check.failure

    @property
    def settled_count(self) -> int:
        """How many agents have settled together with this one; 0 while they have not."""
        if self.phase != Phase.RUNNING:
            return 0
        return self._detector.settled_count if self._detector else self.law.settled_count

    @property
    def settled(self) -> bool:
        """Whether every agent that is required is known to be within the tolerance of the present answer."""
        return self.settled_count > 0 and (self._detector or self.law).complete

    def why_unsettled(self) -> str:
        """Return why ``settled`` is false, as far as this agent can tell; an empty string while it is true."""
        if self.settled:
            return ""
        if not (self._detector or self.law.beacons):
            return "this method, or this parameter file, gives no evidence of settling"
        if self.failure:
            return self.failure
        if self.phase != Phase.RUNNING:
            return f"this agent is not steering ({self.phase.value})"
        if troubles := self.troubles():
            return "; ".join(troubles)
        if missing := self.waiting_for():
            return f"there is no link with {', '.join(missing)}"
        if self.settled_count:
            return f"only {self.settled_count} of the {self.config.tree.size} agents are in reach"
        if self._detector and self._detector.evidence is None:
            return "this agent is not yet known to be at the answer for the latest inputs"
        return "the rest of the team has not confirmed that it is at the answer"

    def troubles(self) -> list[str]:
        """Return what keeps this agent from its goal, in words."""
        troubles = list(self.law.troubles())
        if self.drive.check.trouble and not self.failure:
            troubles.append(self.drive.check.trouble)
        if self.stale and self._input_age < math.inf:
            troubles.append(f"its {self._timed_input} is stale: none has come for over {self.config.input_timeout:g} s")
        elif self.stale:
            troubles.append(f"its {self._timed_input} is stale: none has come yet")
        if self.tree:
            for topic in map(namespace_of, self.tree.silent):
                troubles.append(f"{topic}/sweep does not get through, though {topic}/state does")
            if self.tree.solver_error:
                troubles.append(self.tree.solver_error)
        return troubles

    @property
    def residual(self) -> float:
        """The largest component of what the last step tried to bring to zero."""
        return float(np.abs(self.law.gradient).max(initial=0.0))

    def waiting_for(self) -> list[str]:
        """Return the neighbours with whom there is no two-way link, apart from optional ones."""
        return [link.name for link in self.table.links.values() if not (link.up or link.optional)]
