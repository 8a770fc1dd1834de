"""Making a scenario's events happen to real nodes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from fxt_nodes.report.recorder import Recorder
from fxt_nodes.ros.nodes import batches
from fxt_nodes.ros.nodes.codecs import Codec
from fxt_nodes.ros.runtime import latched

_REPEAT_FOR = 5.0  # s; an agent may not yet have been discovered when its input is first sent
_IN_FLIGHT = 100


class Director:
    """``control`` is told "kill" or "start" and a name, since only the agents' parent can do those."""

    def __init__(
        self,
        node: Node,
        team: str,
        recorder: Recorder,
        inputs: dict[tuple[int, str], Codec],
        control: Callable[[str, str], None],
    ) -> None:
        scenario = recorder.trace.scenario
        self._node = node
        self._team = team
        self._recorder = recorder
        self._inputs = inputs
        self._control = control
        self._pending = deque(event for event in scenario.events if event.at <= scenario.options.duration)
        codecs = [inputs[event.agents[0], event.input] for event in self._pending if event.kind == "set"]
        kinds = {codec.topic: codec.kind for codec in codecs}
        self._publishers = {topic: node.create_publisher(kind, topic, 10) for topic, kind in kinds.items()}
        self._cuts = node.create_publisher(Float64MultiArray, "cuts", latched())
        self._repeat: dict[int, float] = {}
        self._sent: dict[str, deque[list[float]]] = {topic: deque(maxlen=_IN_FLIGHT) for topic in kinds}
        # An input that can go stale is sent once for each event, since a repeat would keep it fresh.
        self._unrepeated = scenario.problem.timed_input if scenario.options.input_timeout else None
        self._unheard = set(recorder.missing())

    def agent_heard(self, agent: int) -> None:
        """The first word on cuts lets the team start, so it waits until no first tick can be missed."""
        if agent in self._unheard:
            self._unheard.remove(agent)
            if not self._unheard:
                self._announce_cuts()

    def _announce_cuts(self) -> None:
        world = self._recorder.world
        links = ([world.scenario.names[end] for end in link] for link in world.severed())
        self._cuts.publish(Float64MultiArray(data=batches.encode_cuts(self._team, links)))

    def advance(self, now: float, elapsed: float) -> None:
        names = self._recorder.world.scenario.names
        while self._pending and self._pending[0].at <= elapsed:
            event = self._pending.popleft()
            if not self._recorder.happen(now, event):
                continue
            if event.kind == "set" and event.input == self._unrepeated:
                self._send(self._inputs[event.agents[0], event.input], event.values)
            elif event.kind == "set":
                self._repeat[event.agents[0]] = now + _REPEAT_FOR
            elif event.kind in ("cut", "heal"):
                self._announce_cuts()
            else:
                self._control(event.kind, names[event.agents[0]])
        self._repeat = {agent: until for agent, until in self._repeat.items() if until > now}
        inputs = self._recorder.world.inputs
        due = {}  # by topic, since a team-wide one serves many agents
        for agent in self._repeat:
            for name, values in inputs.get(agent, {}).items():
                codec = self._inputs[agent, name]
                if name != self._unrepeated and codec.topic in self._publishers:
                    due[codec.topic] = codec, values
        for codec, values in due.values():
            self._send(codec, values)

    def _send(self, codec: Codec, values: Sequence[float]) -> None:
        message = codec.message(values, self._node)
        self._sent[codec.topic].append(codec.decode(message))
        self._publishers[codec.topic].publish(message)

    def agent_began(self, now: float, agent: int) -> None:
        """A changed demand is a fact of the world, so a new incarnation must hear of it."""
        if agent in self._recorder.world.inputs:
            self._repeat[agent] = now + _REPEAT_FOR

    def echoes(self, topic: str, values: list[float]) -> bool:
        """Say whether this is our own message come back, which a later event may have outdated."""
        sent = self._sent.get(topic)
        if not sent or values not in sent:
            return False
        while sent.popleft() != values:
            pass
        return True
