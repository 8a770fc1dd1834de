"""One agent. The timer callback, the simulator and the tests all drive this object."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from fxt_nodes.agent import wire
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.sweep import MALFORMED, Sweep
from fxt_nodes.agent.tally import Tally
from fxt_nodes.errors import PluginError
from fxt_nodes.settings import LARGEST

LONGEST_STEP = 3.0  # periods; a stall or a clock jump is not made up for in one leap


class Phase(str, Enum):
    WAITING = "waiting"  # for the team to assemble
    RUNNING = "running"
    NO_MEASUREMENT = "no_measurement"
    STOPPED = "emergency_stop"
    FAILED = "failed"  # a plug-in has


def usable(values: Sequence[float] | np.ndarray, size: int) -> str:
    """Return why these numbers from outside cannot be used, or an empty string."""
    if len(values) != size:
        return "wrong_size"
    return "" if math.hypot(*values) <= LARGEST else "not_finite"


class Agent:
    """Each tick, call :meth:`heard` for what has arrived, then :meth:`step`, then :meth:`message`.

    Two more channels speak only when they have something to say: the sweep, between neighbours,
    and a law's beacon, to the whole team.

    ``incarnation`` must differ each time that an agent of this name is made: it is how
    neighbours tell a restart from a pause.
    """

    def __init__(self, config: AgentConfig, incarnation: int, law: type[Law], drive: type[Drive]) -> None:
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
        self.failure = ""
        self.sweep = Sweep(config, self._header, self.table) if config.tree.size and not law.beacons else None
        self._tally: Tally | None = None
        if self.sweep:
            self.law.join(self.sweep)
            self._tally = Tally(self.sweep, self.law) if config.tolerance and not law.beacons else None
        self._readiness = 0.0
        self._waited = 0.0
        self._begun = False
        self._inputs: dict[str, list[float]] = {}

    def heard(self, neighbor: str, message: Sequence[float]) -> None:
        """Take a neighbour's message. A bad one is counted and ignored."""
        self.table.heard(neighbor, message)

    def step(self, dt: float, measurement: np.ndarray | None) -> np.ndarray | None:
        """Return the command for a tick that came ``dt`` seconds after the last, or None to send none.

        ``measurement`` is None when there is no fresh one. A tick in which time stood still or
        ran backwards does nothing.
        """
        self.span = 0.0
        if not 0 < dt < math.inf:
            return None
        self.table.advance(dt)
        if not (self.emergency_stop or self.failure or measurement is None):
            try:
                return self._steer(dt, measurement)
            except PluginError as error:
                self.failure, self.span = str(error), 0.0
        self.phase = Phase.FAILED if self.failure else Phase.STOPPED if self.emergency_stop else Phase.NO_MEASUREMENT
        return self.drive.halt()

    def _steer(self, dt: float, measurement: np.ndarray) -> np.ndarray | None:
        if self.phase not in (Phase.RUNNING, Phase.WAITING):
            self._return()
        if not self.started:
            self.assemble(dt, measurement)
        span = min(dt, LONGEST_STEP / self.config.rate)
        state = self.drive.observe(span, measurement) if self.started else self.drive.state(measurement)
        if self.sweep:
            self.sweep.advance()
            self.law.confer(span, state)
        if self.started:
            self.phase, self.span = Phase.RUNNING, span
            command: np.ndarray | None = self.law.step(span, state, self.table, self.drive)
            self.table.arrivals.fill(0)
        else:
            self.phase, command = Phase.WAITING, self.drive.halt()
        if self._tally:
            sure = self.started and self.drive.warm
            self._tally.update(self.law.evidence(self.drive.state(measurement), self.table) if sure else None)
        return command

    def _return(self) -> None:
        """The links that went down while this agent was silent get the time of a first handshake to come back."""
        for link in self.table.links.values():
            link.unconfirmed = 0.0
        if self.sweep:
            self.sweep.board.stirred = True

    def _link_changed(self, index: int, up: bool) -> None:
        self.law.link_changed(index, up)
        if self.sweep:
            self.sweep.board.link_changed(self.table.links[self.config.neighbors[index]])

    def assemble(self, dt: float, measurement: np.ndarray) -> None:
        """Start once everyone awaited is heard, a neighbour has started, or patience runs out.

        Readiness counts the hops within which every agent hears those it awaits, so the team
        starts together with no coordinator.
        """
        if not self._begun:
            self._begun = True
            self.law.begin(self.drive.state(measurement))
            for name, values in self._inputs.items():
                self.law.set_input(name, np.array(values, dtype=float))
        awaited = [self.table.links[name] for name in self.config.start_with]
        self._readiness = 1 + min((link.readiness if link.up else -1 for link in awaited), default=wire.RUNNING)
        self._readiness *= not (self.held or self.listening)
        self._waited += dt
        self.started = not self.listening and (
            self._readiness > self.config.start_hops
            or self._waited > self.config.start_timeout
            or any(link.up and link.readiness >= wire.RUNNING for link in self.table.links.values())
        )
        self.table.arrivals[:] = self.table.active

    def message(self, measurement: np.ndarray | None) -> list[float] | None:
        """Return what to publish. An agent that cannot act falls silent, and the team goes on without it."""
        if measurement is None or self.emergency_stop or self.failure or not self._begun:
            return None
        table = self.table
        table.sequence += 1
        state = self.drive.state(measurement)
        readiness = wire.RUNNING if self.started else float(self._readiness)
        message = [*self._header, table.sequence, readiness, float(len(state)), float(len(table.links))]
        message += state.tolist()
        message += self.law.shared(state, table)
        for link, direct in zip(table.links.values(), self.law.direct(), strict=True):
            message += (link.incarnation, link.sequence, *direct)
        return message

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
            elif message[wire.SENDER] != self._header[wire.SENDER]:
                self.law.heard_beacon(message[wire.SEQUENCE :])
        except MALFORMED:
            self.table.rejected["bad_beacon"] += 1

    def set_input(self, name: str, values: Sequence[float]) -> None:
        """Take a live input. A bad one is counted and ignored; a repeat changes nothing."""
        if fault := usable(values, self.config.data.input_size(name)):
            self.table.rejected[f"input_{fault}"] += 1
        elif list(values) != self._inputs.get(name):
            self._inputs[name] = list(values)
            if self._begun:
                self.law.set_input(name, np.array(values, dtype=float))

    def pause(self) -> np.ndarray | None:
        """Stop steering until the next step, and return the safe command if there is one."""
        self._return()
        return self.drive.halt()

    def retune(self, config: AgentConfig) -> None:
        """Take new gains and limits."""
        self.drive.config, self.drive.servo.shaping = config, config.protocol.shaping()

    @property
    def calm(self) -> int:
        """How many agents have settled together with this one; 0 while they have not."""
        if self.phase != Phase.RUNNING:
            return 0
        return self._tally.calm if self._tally else self.law.calm

    @property
    def settled(self) -> bool:
        return self.calm == self.config.tree.size > 0

    @property
    def residual(self) -> float:
        """The largest component of what the last step tried to bring to zero."""
        return float(np.abs(self.law.gradient).max(initial=0.0))

    def waiting_for(self) -> list[str]:
        """Return the neighbours with whom there is no two-way link."""
        return [link.name for link in self.table.links.values() if not link.up]
