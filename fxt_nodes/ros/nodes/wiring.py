"""A configured agent's topics, and its tick."""

from __future__ import annotations

import functools
import secrets
from array import array
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64, Float64MultiArray

from fxt_nodes.agent import wire
from fxt_nodes.design.parameter_file import NodeSettings
from fxt_nodes.problems import problem_of
from fxt_nodes.ros.names import agent_namespace, team_of
from fxt_nodes.ros.nodes import batches
from fxt_nodes.ros.nodes.codecs import Codec, live_input
from fxt_nodes.ros.nodes.health import HealthMeter
from fxt_nodes.ros.nodes.outside import OutsidePlant
from fxt_nodes.ros.runtime import Inbox, best_effort, latched
from fxt_nodes.sim.rig import Rig

# Deeper than the usual 1, so that a stranger's messages on the topic cannot push out the neighbour's.
_STATE_DEPTH = 8
_MONITOR_PATIENCE = 15.0  # s after which a directed agent starts without having heard from its monitor


class Wiring:
    def __init__(self, node: Node, setup: NodeSettings) -> None:
        config, options = setup.agent, setup.options
        incarnation = 1 + secrets.randbits(52)
        self.rig = Rig(config, setup.injection, incarnation, built_in=not config.plant.external)
        self.agent = agent = self.rig.agent
        self.meter = HealthMeter(agent)
        self._node = node
        self._identity = (wire.identifier(config.team), wire.identifier(config.name), float(incarnation))
        self._time = 0.0  # s since the first tick; it never runs backwards
        self._next_report = 0.0
        self._rows: list[float] = []

        own = node.get_namespace()
        team = team_of(own)
        self._message = Float64MultiArray()
        self._message.layout.data_offset = wire.HEADER
        self._state = node.create_publisher(Float64MultiArray, "state", best_effort())
        self._neighbors = {
            name: Inbox(node, Float64MultiArray, f"{agent_namespace(team, name)}/state", best_effort(_STATE_DEPTH))
            for name in config.neighbors
        }
        self._trace = options.trace and node.create_publisher(
            Float64MultiArray, f"{team}/trace", latched(batches.HISTORY)
        )
        self.outside = OutsidePlant(node, agent) if config.plant.external else None
        outputs = list(agent.law.outputs())
        if agent.drive.model == "generator" and not self.outside:
            outputs.append("setpoint")
        self._outputs = {name: node.create_publisher(Float64, name, 10) for name in outputs}

        self._inputs: list[tuple[Inbox, Callable]] = []
        for which in problem_of(config.method).inputs:
            codec = live_input(which, config.data, team, own)
            inbox = Inbox(node, codec.kind, codec.topic, QoSProfile(depth=10))
            self._inputs.append((inbox, functools.partial(self._input_came, which.name, codec)))
        agent.held = options.directed
        if options.directed:
            self._inputs.append((Inbox(node, Float64MultiArray, f"{team}/cuts", latched()), self._cuts_changed))

    def tick(self, dt: float) -> None:
        """Read what has come, step, and publish. Nothing here waits."""
        rig, outside = self.rig, self.outside
        self._time += max(dt, 0.0)
        self.meter.ticks.ticked(dt)
        for inbox, handle in self._inputs:
            for message in inbox.drain():
                handle(message)
        for name, inbox in self._neighbors.items():
            rig.receive(self._time, name, [message.data for message in inbox.drain()])
        if outside:
            rig.measurement = outside.measure(dt)
        state = rig.tick(dt)
        if outside:
            outside.send(dt, rig.command)
        if state is not None:
            self._message.data = array("d", state)
            self._state.publish(self._message)
        self._rows += rig.row(self._time)
        if self._time > _MONITOR_PATIENCE:
            self.agent.held = False
        # An empty batch tells the monitor that it can hear this agent.
        if (self._rows or self.agent.held) and self._time >= self._next_report:
            self._report()

    def _report(self) -> None:
        outputs = self.agent.law.outputs()
        if self._trace:
            batch = batches.Batch(*self._identity, self._time, outputs, self._rows)
            self._trace.publish(Float64MultiArray(data=array("d", batch.encode())))
        for name, publisher in self._outputs.items() if self._rows else ():
            publisher.publish(Float64(data=outputs.get(name, self._rows[-1])))  # a row ends with the set-point
        self._rows = []
        self._next_report = self._time + batches.PERIOD

    def _input_came(self, name: str, codec: Codec, message: Any) -> None:
        self.agent.set_input(name, codec.decode(message))

    def _cuts_changed(self, message: Float64MultiArray) -> None:
        config = self.agent.config
        if (ends := batches.cut_off(message.data, config.team, config.name)) is not None:
            self.agent.held = False
            self.rig.cut_off(ends)

    def halt(self) -> None:
        if self.outside:
            self.outside.halt()
        else:
            self.agent.pause()

    def discard_backlog(self) -> None:
        """Drop the states and measurements that queued up while inactive. Inputs still count."""
        for inbox in self._neighbors.values():
            inbox.drain()
        if self.outside:
            self.outside.measure(0.0)
            self.outside.halt()

    def destroy(self) -> None:
        publishers = [self._state, self._trace, *self._outputs.values()]
        subscriptions = [inbox.subscription for inbox in (*self._neighbors.values(), *dict(self._inputs))]
        if self.outside:
            self.outside.flush()
            publishers.append(self.outside.publisher)
            subscriptions.append(self.outside.subscription)
        for publisher in filter(None, publishers):
            self._node.destroy_publisher(publisher)
        for subscription in subscriptions:
            self._node.destroy_subscription(subscription)
