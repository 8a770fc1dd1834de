"""Running nodes on one thread, with as few executor wake-ups as possible."""

from __future__ import annotations

import contextlib
import functools
import gc
import heapq
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from fxt_nodes.errors import InputError, StartError
from fxt_nodes.ros import confinement

_SERVICE_PERIOD = 0.05  # s between looks at services and ordinary subscriptions
_SERVICE_SHARE = 0.03  # of the time, the most that looking may take in a process with many nodes
_LONGEST_ROUND = 0.5  # s
_TURN = 0.5  # of the time that ticks have just taken, what other work may take before them, so neither starves
# The undocumented calls on rclpy's handles by which a tick does without the executor.
_INTERNALS = {"Timer": ("is_timer_ready", "call_timer", "time_until_next_call"), "Subscription": ("take_message",)}


@functools.cache
def uses_internals() -> bool:
    """Say whether this rclpy has all those calls, and the user has not asked for the stock executor."""
    try:
        from rclpy.impl.implementation_singleton import rclpy_implementation as handles
    except ImportError:
        return False
    found = all(hasattr(getattr(handles, kind, None), call) for kind, calls in _INTERNALS.items() for call in calls)
    return found and os.environ.get("FXT_STOCK_EXECUTOR") != "1"


def queueing(queue: deque[tuple[Any, dict[str, Any]]]) -> Callable[..., None]:
    """Return a subscription's callback that keeps each message, with what the middleware knows of it."""
    if hasattr(Subscription, "CallbackType"):
        return lambda message, info: queue.append((message, info))
    return lambda message: queue.append((message, {}))  # Humble tells a callback nothing more


def best_effort(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def steady_clock() -> Clock:
    return Clock(clock_type=ClockType.STEADY_TIME)


def uses_sim_time(node: Node) -> bool:
    return bool(node.get_parameter("use_sim_time").value)


def time_source(node: Node) -> tuple[Clock, Callable[[], float]]:
    """Return the clock for a node's timers, and a reading of it in seconds.

    It is steady unless time is simulated, so that setting the date cannot stall a control loop.
    """
    if uses_sim_time(node):
        clock = node.get_clock()
        return clock, lambda: clock.now().nanoseconds * 1e-9
    return steady_clock(), time.monotonic


def is_from_rclpy(error: Exception) -> bool:
    """Say whether ROS or its middleware raised this, in which case a traceback tells a user nothing."""
    return type(error).__module__.startswith("rclpy")


@contextlib.contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables until the block ends."""
    inherited = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(inherited)


@contextlib.contextmanager
def session(ros_arguments: Sequence[str] = ()) -> Iterator[None]:
    """Keep ROS up until the block ends, even after a signal, so that a node can still say its last word."""
    with environment(confinement.transport() if confinement.requested() else {}):
        try:
            rclpy.init(args=["fxt", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS could not start: {error}. Check the ROS arguments and ROS_* variables.") from None
        try:
            yield
        except RuntimeError as error:
            if is_from_rclpy(error):
                raise StartError(f"the middleware failed: {error}") from None
            raise
        finally:
            rclpy.try_shutdown()


def spin(nodes: Sequence[Node], stop: Callable[[], bool]) -> None:
    """Serve nodes until ``stop`` says so.

    An executor rebuilds its wait set at every wake-up, which costs more than a tick does. So a
    node's ``tick_timer`` is fired directly when it is due, and the executor is asked for the
    rest of the work a few times a second. Without :func:`uses_internals` the executor does it all.
    """
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    gc.collect()
    gc.freeze()  # or each full collection would walk everything that start-up made, in mid-tick
    try:
        while not stop():
            # Asked each time, since use_sim_time may be set while a node is unconfigured.
            if not uses_internals() or any(uses_sim_time(node) or not hasattr(node, "tick_timer") for node in nodes):
                executor.spin_once(timeout_sec=_SERVICE_PERIOD)
                continue
            ticks = _Ticks(nodes)
            cost = _serve(executor, ticks)
            ticks.fire_for(min(max(_SERVICE_PERIOD, cost / _SERVICE_SHARE), _LONGEST_ROUND))
    finally:
        executor.shutdown()
        gc.unfreeze()  # DDS gives back its shared memory only when the last handle is collected


class _Ticks:
    """The nodes' tick timers, in the order in which they are due."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._timers = [(node, node.tick_timer) for node in nodes if node.tick_timer is not None]
        now = time.monotonic()
        self._due = sorted((now + timer.time_until_next_call() * 1e-9, i) for i, (_, timer) in enumerate(self._timers))

    def fire_until(self, limit: float) -> None:
        due = self._due
        while due and due[0][0] < limit:
            when, i = due[0]
            node, timer = self._timers[i]
            if timer is not node.tick_timer:  # a service has deactivated the node
                heapq.heappop(due)
                continue
            if (wait := when - time.monotonic()) > 0:
                time.sleep(wait)
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()
            heapq.heapreplace(due, (time.monotonic() + timer.handle.time_until_next_call() * 1e-9, i))

    def fire_for(self, seconds: float) -> None:
        """Fire timers for about this long, ending just after a tick, when there is most time to spare."""
        limit = time.monotonic() + seconds
        self.fire_until(limit)
        if (rest := limit - time.monotonic()) > seconds / 2:
            time.sleep(min(rest, seconds / 2))


def _serve(executor: SingleThreadedExecutor, ticks: _Ticks) -> float:
    """Do the work that is ready, and return the CPU time that finding the first of it took.

    Ticks come between the pieces, since the diagnostics of many nodes together last longer than a period.
    """
    began, cost = time.thread_time(), 0.0
    turn_ends, limit = 0.0, time.monotonic() + _LONGEST_ROUND
    with contextlib.suppress(TimeoutException):
        while time.monotonic() < limit:
            handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            cost = cost or time.thread_time() - began
            handler()
            if handler.exception() is not None:
                raise handler.exception()
            if (now := time.monotonic()) >= turn_ends:
                ticks.fire_until(now)
                turn_ends = now + (time.monotonic() - now) * (1 + _TURN)
    return cost or time.thread_time() - began
