"""The observer of a run. No agent depends on it."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from fxt_nodes.agent import wire
from fxt_nodes.agent.agent import usable
from fxt_nodes.report.outcome import live_error
from fxt_nodes.report.recorder import Recorder
from fxt_nodes.report.trace import Trace
from fxt_nodes.ros.monitor.director import Director
from fxt_nodes.ros.monitor.markers import markers
from fxt_nodes.ros.names import agent_namespace
from fxt_nodes.ros.nodes import batches
from fxt_nodes.ros.nodes.codecs import Codec, live_input
from fxt_nodes.ros.runtime import latched, steady_clock, time_source
from fxt_nodes.scenario.model import Scenario
from fxt_nodes.world.conditions import Event

_GRACE = 8.0  # s to wait for the last batches, which slow discovery can hold up


class MonitorNode(Node):
    """With ``control`` it also directs the scenario's events."""

    def __init__(
        self,
        scenario: Scenario,
        team: str,
        namespace: str,
        *,
        wait: float,
        control: Callable[[str, str], None] | None = None,
        sim_time: bool = False,
    ) -> None:
        overrides = [Parameter("use_sim_time", value=True)] if sim_time else []
        super().__init__("fxt_monitor", namespace=namespace or "/", parameter_overrides=overrides)
        self.recorder = Recorder(scenario, together=control is not None)
        self.finished = False
        self.elapsed: float | None = None  # None until the agents have found each other
        self._scenario = scenario
        self._team = wire.identifier(team)
        self._agents = {wire.identifier(name): i for i, name in enumerate(scenario.names)}
        self._nodes = {f"{agent_namespace(namespace, name)}/fxt_agent": i for i, name in enumerate(scenario.names)}
        self._troubles: dict[int, str] = {}
        self._now = time_source(self)[1]
        self._wait = wait
        self._progress_made = time.monotonic()

        self.create_subscription(Float64MultiArray, "trace", self._batch_came, latched(100 * batches.HISTORY))
        self.create_subscription(DiagnosticArray, "/diagnostics", self._diagnostics_came, 200)
        inputs = {
            (i, which.name): live_input(which, scenario.data[i], namespace, agent_namespace(namespace, name))
            for i, name in enumerate(scenario.names)
            for which in scenario.problem.inputs
        }
        for codec in {codec.topic: codec for codec in inputs.values()}.values():
            takers = [key for key, own in inputs.items() if own.topic == codec.topic]
            self.create_subscription(codec.kind, codec.topic, functools.partial(self._input_came, codec, takers), 10)
        self._director = Director(self, team, self.recorder, inputs, control) if control else None
        self.create_timer(0.02 if scenario.events else 0.1, self._advance, clock=steady_clock())
        if scenario.problem.planar:
            publisher = self.create_publisher(MarkerArray, "markers", 1)
            recorder = self.recorder
            self.create_timer(batches.PERIOD, lambda: publisher.publish(markers(recorder.world, recorder.latest)))

    def _batch_came(self, message: Float64MultiArray) -> None:
        now, batch = self._now(), batches.Batch.decode(message.data)
        # Simulated time reads 0 until /clock is heard.
        if batch and batch.team == self._team and batch.sender in self._agents:
            agent = self._agents[batch.sender]
            if self._director:
                self._director.agent_heard(agent)
            if self.recorder.add(now or batch.sent, agent, batch.incarnation, batch.sent, batch.rows, batch.outputs):
                self._progress_made = time.monotonic()
                if self._director:
                    self._director.agent_began(now, agent)

    def _diagnostics_came(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name in self._nodes:
                self._troubles[self._nodes[status.name]] = status.message

    def _input_came(self, codec: Codec, takers: list[tuple[int, str]], message: Any) -> None:
        """Whoever sent it, a live input changes the problem that the team is judged on."""
        values, scenario = codec.decode(message), self._scenario
        for agent, name in takers:
            if not usable(values, scenario.data[agent].input_size(name)):
                self.recorder.happen(self._now(), Event(0.0, "set", (agent,), tuple(values), name))

    def _advance(self) -> None:
        recorder, now = self.recorder, self._now()
        if self.finished:
            return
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
            self.finished = recorder.complete(now, origin + duration) or self.elapsed > duration + _GRACE

    def fail(self, reason: str) -> None:
        self.recorder.trace.failures.append(reason)
        self.finished = True

    def status(self) -> str:
        """Say whom the run is waiting for and why, or else how large the error is."""
        if missing := self.recorder.missing():
            missing.sort(key=lambda agent: agent in self._troubles)
            told = [f"{self._scenario.names[i]}: {self._troubles.get(i, 'not discovered yet')}" for i in missing[:2]]
            return "; ".join(told) + (f"; and {len(missing) - 2} more" if len(missing) > 2 else "")
        return live_error(self.recorder.world, self.recorder.latest)

    def trace(self) -> Trace:
        """End the recording. One that is ended early stops at the last time for which all rows have come."""
        trace = self.recorder.finish(self._now() - (0.0 if self.finished else batches.PERIOD))
        trace.interrupted = not self.finished
        return trace
