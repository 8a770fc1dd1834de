"""The observer of a run. No agent depends on it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from visualization_msgs.msg import MarkerArray

from fxt_nodes.agent import wire
from fxt_nodes.agent.agent import Phase, usable
from fxt_nodes.design.design import Design, make_design, outside
from fxt_nodes.report.outcome import live_error
from fxt_nodes.report.recorder import Recorder
from fxt_nodes.report.trace import Trace
from fxt_nodes.ros.monitor.director import Director
from fxt_nodes.ros.monitor.markers import markers
from fxt_nodes.ros.names import agent_namespace
from fxt_nodes.ros.nodes import batches
from fxt_nodes.ros.nodes.codecs import Codec, live_input
from fxt_nodes.ros.nodes.ports import Ports
from fxt_nodes.ros.runtime import latched, steady_clock, time_source
from fxt_nodes.world.conditions import Event

_GRACE = 8.0  # s to wait for the last batches, which slow discovery can hold up
# s between looks. It divides no usual period, so some batch of each agent is read as it arrives, and dates the rest.
_POLL = 0.0073
_INPUTS_A_POLL = 16


class MonitorNode(Node):
    """Without a ``team``, it takes the first that any release could have split from the scenario.

    With ``control`` it also directs the scenario's events.
    """

    def __init__(
        self,
        design: Design,
        namespace: str,
        *,
        wait: float,
        team: str = "",
        control: Callable[[str, str], None] | None = None,
        sim_time: bool = False,
    ) -> None:
        overrides = [Parameter("use_sim_time", value=True)] if sim_time else []
        super().__init__("fxt_monitor", namespace=namespace or "/", parameter_overrides=overrides)
        self._design = design
        self._scenario = scenario = design.scenario
        self.recorder = Recorder(scenario, together=control is not None)
        self.recorder.trace.measured = scenario.plant.external
        self.finished = False
        self.elapsed: float | None = None  # None until the agents have found each other
        teams = {team: design.solver} if team else design.rivals()
        self._solvers = {wire.identifier(name): solver for name, solver in teams.items()}
        self._solver = design.solver
        self._strangers: set[int] = set()  # agents heard under another team's name
        self._agents = {wire.identifier(name): i for i, name in enumerate(scenario.names)}
        self._nodes = {agent_namespace(namespace, name): i for i, name in enumerate(scenario.names)}
        self._summaries: dict[int, str] = {}
        self._now = time_source(self)[1]
        self._wait = wait
        self._progress_made = time.monotonic()
        self._next_advance = 0.0

        ports = Ports(self)
        backlog = latched(max(100, len(scenario.names)) * batches.HISTORY)
        self._trace = ports.arrays("trace", backlog)
        self._truth = ports.arrays("truth", backlog)
        self._diagnostics = ports.inbox(DiagnosticArray, "/diagnostics", QoSProfile(depth=1000))
        inputs = {
            (i, which.name): live_input(which, data, namespace, agent_namespace(namespace, name), topics)
            for i, (name, data, topics) in enumerate(zip(scenario.names, scenario.data, scenario.topics, strict=True))
            for which in scenario.problem.inputs
        }
        takers: dict[str, list[tuple[int, str]]] = {}
        for key, codec in inputs.items():
            takers.setdefault(codec.topic, []).append(key)
        self._inputs = [
            (ports.inbox(inputs[keys[0]].kind, topic, QoSProfile(depth=10)), inputs[keys[0]], keys)
            for topic, keys in takers.items()
        ]
        self._director = Director(self, team or design.team, self.recorder, inputs, control) if control else None
        self.tick_timer = self.create_timer(_POLL, self._poll, clock=steady_clock())
        if scene := scenario.scene:
            publisher = self.create_publisher(MarkerArray, "markers", 1)
            recorder = self.recorder
            self.create_timer(
                batches.PERIOD, lambda: publisher.publish(markers(scene, recorder.world, recorder.latest))
            )

    def _poll(self) -> None:
        for numbers in self._trace.drain():
            self._batch_came(numbers)
        for numbers in self._truth.drain():
            if (batch := batches.Batch.decode(numbers)) and batch.sender in self._agents:
                self.recorder.add_truth(self._now() or batch.sent, self._agents[batch.sender], batch.sent, batch.rows)
        for message in self._diagnostics.drain():
            self._diagnostics_came(message)
        turn = self._inputs[:_INPUTS_A_POLL]
        self._inputs = self._inputs[_INPUTS_A_POLL:] + turn
        for inbox, codec, takers in turn:
            for message in inbox.drain():
                self._input_came(codec, takers, message)
        if not self.finished and time.monotonic() >= self._next_advance:
            self._next_advance = time.monotonic() + (0.02 if self._scenario.events else 0.1)
            self._advance()

    def _batch_came(self, numbers: list[float]) -> None:
        now, batch = self._now(), batches.Batch.decode(numbers)
        if not batch or batch.sender not in self._agents:
            return
        agent = self._agents[batch.sender]
        if batch.team not in self._solvers:
            self._strangers.add(agent)
            return
        self._solver = self._solvers[batch.team]
        self._solvers = {batch.team: self._solver}
        if self._director:
            self._director.agent_heard(agent)
        # Simulated time reads 0 until /clock is heard.
        if self.recorder.add(now or batch.sent, agent, batch.incarnation, batch.sent, batch.rows, batch.outputs):
            self._progress_made = time.monotonic()
            if self._director:
                self._director.agent_began(now, agent)

    def _diagnostics_came(self, message: DiagnosticArray) -> None:
        for status in message.status:
            agent = self._nodes.get(status.name.rpartition("/")[0])  # a node may be renamed
            if agent is None or status.hardware_id not in ("", self._scenario.names[agent]):
                continue
            figures = {item.key: item.value for item in status.values}
            if "phase" in figures:
                self._summaries[agent] = status.message
                self.recorder.add_diagnosis(agent, figures)
                # This phase is for good, whereas a held plant may be let go, and a doubted pose accepted.
                self.finished |= figures["phase"] == Phase.FAILED and agent in self.recorder.world.alive

    def _input_came(self, codec: Codec, takers: list[tuple[int, str]], message: Any) -> None:
        """Whoever sent it, a live input changes the problem that the team is judged on."""
        values, scenario = codec.decode(message), self._scenario
        if self._director and self._director.echoes(codec.topic, values):
            return
        for agent, name in takers:
            if not usable(values, scenario.data[agent].input_size(name)):
                self.recorder.happen(self._now(), Event(0.0, "set", (agent,), tuple(values), name))

    def _advance(self) -> None:
        recorder, now = self.recorder, self._now()
        stalled = time.monotonic() - self._progress_made > self._wait
        origin, duration = recorder.origin(), self._scenario.options.duration
        if origin is None:
            if stalled:
                self.fail(f"The team had not assembled after {self._wait:g} s: {self.status()}.")
            return
        if self.elapsed is None or now - origin > self.elapsed:
            self._progress_made = time.monotonic()
        elif stalled:
            self.fail(f"Simulated time stood still for {self._wait:g} s.")
        self.elapsed = now - origin
        if self._director:
            self._director.advance(now, self.elapsed)
        if self.elapsed >= duration:
            self.finished |= recorder.complete(now, origin + duration) or self.elapsed > duration + _GRACE

    def fail(self, reason: str) -> None:
        self.recorder.trace.failures.append(reason)
        self.finished = True

    def status(self) -> str:
        """Say whom the run is waiting for and why, or else how large the error is."""
        if missing := self.recorder.missing():
            missing.sort(key=lambda agent: agent in self._summaries)
            told = [f"{self._scenario.names[i]}: {self._excuse(i)}" for i in missing[:2]]
            return "; ".join(told) + (f"; and {len(missing) - 2} more" if len(missing) > 2 else "")
        return live_error(self.recorder.world, self.recorder.latest)

    def _excuse(self, agent: int) -> str:
        if agent in self._strangers and not self._director:
            return "is of another team, so it was split from another scenario"
        return self._summaries.get(agent, "not discovered yet")

    def trace(self) -> Trace:
        """End the recording. One that is ended early stops at the last time for which all rows have come."""
        self.recorder.trace.interrupted = not self.finished
        return self.recorder.finish(self._now() - (0.0 if self.finished else batches.PERIOD))

    def design(self) -> Design:
        """Return the design that the agents turned out to run."""
        design, measured = self._design, self.recorder.trace.measured
        if (self._solver, measured) == (design.solver, design.scenario.plant.external):
            return design
        return make_design(outside(design.scenario) if measured else design.scenario, self._solver)
