"""``fxt_tracker``: a node that follows the minimiser of a cost arriving on a topic.

ROS and numpy are imported inside the functions, so that signals are handled, and BLAS is kept to one thread, from
the first moment.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from typing import TYPE_CHECKING, Any

from fxt_nodes import process, settings

if TYPE_CHECKING:
    from fxt_nodes.ros.nodes.diagnostics import Health

_QUEUE = 10  # samples
_LAST_WORD = 0.5  # s to wait for listeners to take the final zero


class TrackerRos:
    """Puts a Tracker behind a node's parameters, topics and timer."""

    def __init__(self, node: Any) -> None:
        from fxt_nodes.agent.tracker import Tracker, TrackerConfig
        from fxt_nodes.ros import runtime
        from fxt_nodes.ros.nodes import codecs, parameters
        from fxt_nodes.ros.nodes.diagnostics import Diagnostics, TickMeter
        from fxt_nodes.ros.nodes.ports import Ports

        self._node = node
        self._parameters = dict(settings.fields(TrackerConfig))
        parameters.declare(node, self._parameters, {})
        parameters.check_unknown(node, self._parameters)
        self._tracker = Tracker(settings.build(TrackerConfig, parameters.values(node, self._parameters)))
        self._period = 1 / self._tracker.config.rate
        self._commanding = False
        self._last_tick: float | None = None
        self._ticks = TickMeter(self._tracker.config.rate)
        self._reported: Counter[str] = Counter()

        samples = codecs.vector("samples")
        self._encode = samples.encode
        self._state = node.create_publisher(samples.kind, "state", _QUEUE)
        self._velocity = node.create_publisher(samples.kind, "velocity", _QUEUE)
        clock, self._now = runtime.time_source(node)
        # A callback, not an inbox read at the tick: extrapolation needs to know when within a period a sample came.
        self._samples = node.create_subscription(samples.kind, samples.topic, self._heard, runtime.best_effort(_QUEUE))
        node.create_timer(self._period, self._tick, clock=clock)
        node.add_on_set_parameters_callback(self._parameters_changing)
        Diagnostics(Ports(node), self._health)

    def _heard(self, message: Any) -> None:
        self._tracker.heard(message.data, self._now())

    def _tick(self) -> None:
        now = self._now()
        if self._last_tick is not None:
            self._ticks.ticked(now - self._last_tick)
        self._last_tick = now
        self._tracker.step(now)
        if self._tracker.active:
            self._commanding = True
            self._state.publish(self._encode(self._tracker.state.tolist()))
            self._velocity.publish(self._encode(self._tracker.velocity.tolist()))
        else:
            self._halt()

    def _halt(self) -> None:
        """Command zero once and then stay quiet, so that something else may take over."""
        if self._commanding:
            self._commanding = False
            self._velocity.publish(self._encode([0.0] * self._tracker.state.size))

    def close(self) -> None:
        from rclpy.duration import Duration

        self._halt()
        self._velocity.wait_for_all_acked(Duration(seconds=_LAST_WORD))

    def _parameters_changing(self, changed: list[Any]) -> Any:
        from rcl_interfaces.msg import SetParametersResult

        fixed = [
            new.name
            for new in changed
            if new.name in (*self._parameters, "use_sim_time")
            and new.value != self._node.get_parameter_or(new.name).value
        ]
        reason = f"{fixed[0]}: is read at start-up. Restart the tracker to change it." if fixed else ""
        return SetParametersResult(successful=not fixed, reason=reason)

    def _health(self) -> Health:
        from fxt_nodes.ros.nodes.diagnostics import OK, WARN

        tracker, config = self._tracker, self._tracker.config
        fresh, self._reported = tracker.ignored - self._reported, tracker.ignored.copy()
        troubles = [f"ignoring samples: {reason}" for reason in sorted(fresh)]
        if not tracker.active:
            awaited = "holding, with no fresh sample" if tracker.accepted else "waiting for samples"
            troubles.append(f"{awaited} on {self._samples.topic_name}")
        troubles += self._ticks.report()
        figures = {
            "error": tracker.error,
            "bound": tracker.bound.time,
            "rate": self._ticks.rate,
            "overruns": self._ticks.overruns,
            "accepted": tracker.accepted,
            "ignored": sum(tracker.ignored.values()),
        }
        phase = "tracking" if tracker.error <= config.tolerance else "approaching"
        return (WARN if troubles else OK), "; ".join(troubles) or phase, figures


def main() -> int:
    return process.guarded(_serve)


def _override(text: str) -> Any:
    """Read NAME=VALUE. ROS's own overrides lose to a file's value of another type, and refuse [0, 1.5]."""
    from rclpy.parameter import Parameter

    from fxt_nodes.agent.tracker import TrackerConfig

    name, _, value = text.partition("=")
    table = dict(settings.fields(TrackerConfig))
    if name not in table:
        raise settings.SettingError(name, f"unknown setting. {settings.suggest(name, list(table))}")
    listed = isinstance(table[name].default, tuple)
    return Parameter(name, value=value.strip("[]").replace(",", " ").split() if listed else value)


def _serve() -> int:
    parser = argparse.ArgumentParser(
        "fxt_tracker",
        description="Follow the minimiser of a cost that arrives on the topic samples.",
        epilog="Settings are ROS parameters, such as --ros-args -p deadline:=0.5.",
    )
    parser.add_argument("--parent", type=int, default=0, help=argparse.SUPPRESS)
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a setting that overrides any parameter file"
    )
    own, ros_arguments = process.split_ros_arguments(sys.argv[1:])
    args = parser.parse_args(own)
    stop = process.Stop(args.parent)

    from rclpy.node import Node

    from fxt_nodes.ros import runtime

    with runtime.session(ros_arguments):
        node = Node("tracker", parameter_overrides=[_override(text) for text in args.set])
        try:
            tracker = TrackerRos(node)
            try:
                runtime.spin([node], stop)
            finally:
                tracker.close()
        finally:
            node.destroy_node()
    return 0


if __name__ == "__main__":
    sys.exit(main())
