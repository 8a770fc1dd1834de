"""A configured agent's topics, and its tick."""

from __future__ import annotations

import functools
import secrets
from collections.abc import Callable
from typing import Any, cast

from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool, Float64, Float64MultiArray

from fxt_nodes.agent import wire
from fxt_nodes.agent.agent import AgentCore
from fxt_nodes.design.parameter_file import NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.problems import problem_of
from fxt_nodes.ros.names import agent_namespace, team_of
from fxt_nodes.ros.nodes import batches
from fxt_nodes.ros.nodes.codecs import Codec, input_name, live_input
from fxt_nodes.ros.nodes.health import HealthMeter
from fxt_nodes.ros.nodes.outside import OutsidePlant, Past
from fxt_nodes.ros.nodes.ports import Inbox, Ports, pack, remapped
from fxt_nodes.ros.nodes.removal import Removal
from fxt_nodes.ros.runtime import best_effort, latched
from fxt_nodes.sim.rig import Rig

# Deeper than the usual 1, so that a stranger's messages on the topic cannot push out the neighbour's.
_STATE_DEPTH = 8
_FRAGMENTS_DEPTH = 256  # all the fragments of a long message come at once
_BEACON_DEPTH = 4  # for each agent of the team
_LAST_WORD = Duration(nanoseconds=100_000_000)  # for listeners to take the final false
_MONITOR_PATIENCE = 15.0  # s after which an agent in a test run starts without having heard from its monitor


class Wiring:
    def __init__(self, ports: Ports, setup: NodeSettings, past: Past) -> None:
        config, options = setup.agent, setup.options
        incarnation = 1 + secrets.randbits(52)
        external = config.plant.external and config.data.needs_plant
        self.rig = Rig(config, setup.injection, incarnation, built_in=not external)
        self.agent = agent = self.rig.agent
        self.ports = ports
        self._problem = problem_of(config.method)
        self.outside = self._outside(past) if external else None
        self.meter = HealthMeter(agent, self.outside, self._is_discovered)
        self.removal = Removal(ports.node, agent.law) if agent.law.beacons else None
        self._identity = (wire.identifier(config.team), wire.identifier(config.name), float(incarnation))
        self._time = 0.0  # s since the first tick; it never runs backwards
        self._next_report = 0.0
        self._rows: list[float] = []
        team = team_of(ports.node.get_namespace())
        self._connect(team)
        self._offer(team, trace=options.trace)
        self._inputs = self._listen(team)
        agent.held = options.obey_monitor or options.directed
        if agent.held:
            self._inputs.append((ports.arrays(f"{team}/cuts", latched()), self._cuts_changed))

    def _outside(self, past: Past) -> OutsidePlant:
        if self._problem.topics.kind != "pose":
            return OutsidePlant(self.ports, self.agent)
        from fxt_nodes.ros.robots.outside_base import OutsideBase

        return OutsideBase(self.ports, cast("AgentCore[Any]", self.agent), past)

    def _connect(self, team: str) -> None:
        """Make the topics between agents."""
        ports, agent = self.ports, self.agent
        homes = {name: agent_namespace(team, name) for name in agent.config.neighbors}
        self._state = ports.publisher(Float64MultiArray, "state", best_effort())
        queue = best_effort(_FRAGMENTS_DEPTH if agent.config.transport.packets_per_tick else _STATE_DEPTH)
        self._neighbors = {name: ports.arrays(f"{at}/state", queue) for name, at in homes.items()}
        self._sweeps: dict[str, Inbox] = {}
        self._beacons: Inbox | None = None
        if agent.tree:
            self._sweep = ports.publisher(Float64MultiArray, "sweep", best_effort())
            self._sweeps = {name: ports.arrays(f"{at}/sweep", queue) for name, at in homes.items()}
        if agent.law.beacons:
            self._beacon = ports.publisher(Float64MultiArray, f"{team}/poses", best_effort(), team_wide=True)
            self._beacons = ports.arrays(f"{team}/poses", best_effort(_BEACON_DEPTH * max(agent.config.tree.size, 2)))

    def _is_discovered(self, neighbor: str) -> bool:
        return bool(self.ports.node.count_publishers(self._neighbors[neighbor].subscription.topic_name))

    def _offer(self, team: str, *, trace: bool) -> None:
        """Make the topics that users and the monitor read."""
        ports = self.ports
        self._trace = trace and ports.publisher(
            Float64MultiArray, f"{team}/trace", latched(batches.HISTORY), team_wide=True
        )
        outputs = list(self._problem.outputs)
        if self._problem.topics.kind == "scalar" and not self.outside:  # its command is then an output too
            outputs.append(self._problem.topics.command)
        self._outputs = {name: ports.publisher(Float64, name, QoSProfile(depth=10)) for name in outputs}
        self._result = ports.publisher(Float64MultiArray, "result", latched())
        self._settled = ports.publisher(Bool, "settled", latched())
        self._announce(False)

    def _listen(self, team: str) -> list[tuple[Inbox, Callable[[Any], None]]]:
        config, node = self.agent.config, self.ports.node
        inputs: list[tuple[Inbox, Callable[[Any], None]]] = []
        for which in self._problem.inputs:
            codec = live_input(which, config.data, team, node.get_namespace(), config.topics)
            topic = remapped(node, input_name(which), codec.topic)
            inbox = self.ports.inbox(codec.kind, topic, QoSProfile(depth=10), watch=True)
            inputs.append((inbox, functools.partial(self._input_came, which.name, codec)))
        return inputs

    def tick(self, dt: float) -> None:
        """Read what has come, step, and publish. Nothing here waits."""
        rig, agent, outside = self.rig, self.agent, self.outside
        now = self._time = self._time + max(dt, 0.0)
        self.meter.ticks.ticked(dt)
        for inbox, handle in self._inputs:
            for message in inbox.drain():
                handle(message)
        for name, inbox in self._neighbors.items():
            rig.receive(now, name, inbox.drain())
        for name, inbox in self._sweeps.items():
            rig.receive_sweep(now, name, inbox.drain())
        if self._beacons:
            rig.receive_beacons(now, self._beacons.drain())
        if outside:
            rig.measurement = outside.measure(dt)
        state = rig.tick(dt)
        if outside:
            outside.send(dt, rig.command)
        for packet in rig.packets(state):
            self._state.publish(pack(packet, wire.HEADER))
        for packet in rig.packets(rig.sweep_message):
            self._sweep.publish(pack(packet))
        if rig.beacon_message:
            self._beacon.publish(pack(rig.beacon_message))
        if self.removal:
            self.removal.update(dt)
        self._rows += rig.row(now)
        if agent.settled != self._said_settled:
            self._publish_result()
            self._announce(agent.settled)
        if now > _MONITOR_PATIENCE:
            agent.held = False
        # An empty batch tells the monitor that it can hear this agent.
        if now >= self._next_report and (self._rows or agent.held):
            self._report()

    def _announce(self, settled: bool) -> None:
        self._said_settled = settled
        self._settled.publish(Bool(data=settled))

    def _publish_result(self) -> None:
        if self.rig.measurement is not None:
            self._result.publish(pack(self.agent.drive.state(self.rig.measurement).tolist()))

    def _report(self) -> None:
        outputs = self.agent.law.outputs()
        if self._trace:
            self._trace.publish(pack(batches.Batch(*self._identity, self._time, outputs, self._rows).encode()))
        if self._rows:
            self._publish_result()
            known = {**outputs, self._problem.topics.command: self._rows[-1]}  # a row ends with the command
            for name in self._outputs.keys() & known.keys():
                self._outputs[name].publish(Float64(data=known[name]))
        self._rows = []
        self._next_report = self._time + batches.PERIOD

    def _input_came(self, name: str, codec: Codec, message: Any) -> None:
        try:
            self.agent.set_input(name, codec.read(message))
        except InputError as error:
            self.agent.table.rejected["input_refused"] += 1
            self.meter.refusal = f"ignored a {name}: {error}"

    def _cuts_changed(self, values: list[float]) -> None:
        config = self.agent.config
        if (ends := batches.cut_off(values, config.team, config.name)) is not None:
            self.agent.held = False
            self.rig.cut_off(ends)

    def halt(self) -> None:
        if self.outside:
            self.outside.halt()
        else:
            self.agent.pause()
        if self._said_settled:
            self._announce(False)

    def resume(self) -> None:
        """Drop the states and measurements that queued up while inactive. Inputs still count."""
        for inbox in filter(None, (*self._neighbors.values(), *self._sweeps.values(), self._beacons)):
            inbox.take()
        if self.outside:
            self.outside.resume()

    def destroy(self) -> None:
        if self.outside:
            self.outside.close()
        if self.removal:
            self.removal.close()
        self._settled.wait_for_all_acked(_LAST_WORD)
        self.ports.destroy()
