"""The agent's lifecycle node: configure creates the topics, and activate starts the timer."""

from __future__ import annotations

import functools
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter

from fxt_nodes.agent.agent import Phase
from fxt_nodes.agent.config import AgentConfig, namespace_of
from fxt_nodes.design.parameter_file import NODE, PARAMETERS, NodeSettings
from fxt_nodes.errors import InputError, StartError
from fxt_nodes.problems import problem_of
from fxt_nodes.ros.nodes import parameters
from fxt_nodes.ros.nodes.diagnostics import ERROR, WARN, Diagnostics, Health
from fxt_nodes.ros.nodes.outside import Past
from fxt_nodes.ros.nodes.ports import Pool, Ports
from fxt_nodes.ros.nodes.stop_button import StopButton
from fxt_nodes.ros.nodes.wiring import Wiring
from fxt_nodes.ros.runtime import is_from_rclpy, time_source
from fxt_nodes.settings import SettingError

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
_LIVE = ("protocol.", "plant.max_rate")  # how the names begin that may change at any time
_AFTER_THE_PLANT = 0.25  # of the time to listen, the least that follows the first measurement
_GRAPH_PERIOD = 3  # reports between looks at the graph


def _transition(callback: Callable[[AgentNode], None]) -> Callable[..., TransitionCallbackReturn]:
    """Make a lifecycle callback that logs and keeps any exception, which rclpy would swallow."""

    @functools.wraps(callback)
    def guarded(node: AgentNode, state: Any = None) -> TransitionCallbackReturn:
        node.refusal = None
        try:
            callback(node)
        except InputError as error:
            node.refusal = error
            node.get_logger().error(str(error))
        except Exception as error:
            step = callback.__name__.removeprefix("on_")
            node.refusal = StartError(f"the transition {step} failed: {type(error).__name__}: {error}")
            details = "" if is_from_rclpy(error) else f"\n{traceback.format_exc()}"
            node.get_logger().error(f"{node.refusal}{details}")
        return FAILURE if node.refusal else SUCCESS

    return guarded


class AgentNode(LifecycleNode):
    """With a ``pool`` it is lean: it shares endpoints with its process's other agents, and offers few services.

    ``memory`` is what :meth:`hand_over` returned in the process from which this one took over.
    """

    def __init__(
        self, namespace: str, given: Mapping[str, Any], pool: Pool | None = None, memory: Mapping[str, Any] = {}
    ) -> None:
        full = pool is None
        own = {"start_type_description_service": full, **{k: v for k, v in given.items() if k not in PARAMETERS}}
        super().__init__(
            NODE,
            namespace=namespace,
            parameter_overrides=[Parameter(name, value=value) for name, value in own.items()],
            start_parameter_services=full,
            enable_communication_interface=full,
            enable_rosout=full,
        )
        self.tick_timer: Any = None
        self._pool = pool
        self._wiring: Wiring | None = None
        self.refusal: Exception | None = None  # why the last transition failed
        self._finalized = False
        self._past = Past(jump=memory.get("jump", ""))
        self._last_tick: float | None = None
        self._reports = 0 if full else 1
        self._mismatches: list[str] = []
        # Declaring is most of a node's start-up, and nobody could read a lean node's parameters.
        self._fixed = None if full else NodeSettings.from_parameters(given)
        if full:
            parameters.declare(self, PARAMETERS, given)
            self.add_on_set_parameters_callback(self._parameters_changing)
        setup = self._settings()
        service, stop = full or setup.agent.plant.external, memory.get("stop", "")
        self._button = StopButton(Ports(self, pool), setup.agent, self.halt, service=service, inherited=stop)
        self._diagnostics = Diagnostics(Ports(self, pool), self._health)
        if full:
            self._guard_transitions()
        steps = {
            "unconfigured": [],
            "inactive": [self.trigger_configure],
            "active": [self.trigger_configure, self.trigger_activate],
            "finalized": [self.trigger_shutdown],
        }
        for step in steps[memory.get("state", "active" if setup.options.autostart else "unconfigured")]:
            if step() != SUCCESS:
                raise self.refusal or StartError("rclpy refused a transition")
        for name, values in memory.get("inputs", {}).items():
            assert self._wiring is not None
            self._wiring.agent.set_input(name, values)

    @property
    def state(self) -> str:
        """The lifecycle state."""
        if self._finalized:
            return "finalized"
        if self._wiring is None:
            return "unconfigured"
        return "inactive" if self.tick_timer is None else "active"

    @property
    def connected(self) -> bool:
        """Whether it has neighbours, and a link with each."""
        links = self._wiring.agent.table.links if self._wiring else {}
        return self.state == "active" and bool(links) and all(link.up for link in links.values())

    def later_services(self) -> list[str]:
        """Return patterns for the services that it offers only at times."""
        return [f"{self.get_namespace()}/remove/*"] if self._wiring and self._wiring.removal else []

    def hand_over(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the parameters and the memory with which another process can go on."""
        self._button.reason()
        memory: dict[str, Any] = {"state": self.state, "stop": self._button.latch.kind()}
        setup, changes = self._settings(), {"use_sim_time": self.get_parameter("use_sim_time").value}
        if wiring := self._wiring:
            config, memory["inputs"] = _sort_inputs(setup.agent, wiring.agent.inputs)
            setup = replace(setup, agent=config)
            if wiring.agent.phase == Phase.FAILED or wiring.agent.drive.check.latched:
                memory["stop"] = "once"  # a new agent would not know of the failure, and would drive
            if wiring.agent.started:
                changes["start_timeout"] = 0.0
            if wiring.outside:
                changes.update(wiring.outside.learned())
        self._remember()
        changes["resumed"] = setup.options.resumed or self._past.driven
        return {**setup.parameters(), **changes}, {**memory, "jump": self._past.jump}

    def _remember(self) -> None:
        if self._wiring and (outside := self._wiring.outside):
            self._past = Past((self._past.driven or self._wiring.agent.started) and not outside.doubt, outside.jump)

    def _settings(self, changes: Mapping[str, Any] | None = None) -> NodeSettings:
        if self._fixed:
            return self._fixed
        return NodeSettings.from_parameters({**parameters.values(self, PARAMETERS), **(changes or {})})

    def _guard_transitions(self) -> None:
        """Before Kilted, a request for an impossible transition raises, which would end the process."""

        def guarded(change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
            try:
                return change(request, response)
            except RuntimeError as error:
                self.get_logger().warning(f"transition refused: {error}")
                response.success = False
                return response

        for service in self.services:
            if service.srv_name.endswith("change_state"):
                service.callback = functools.partial(guarded, service.callback)

    @_transition
    def on_configure(self) -> None:
        setup = self._settings()
        if self.get_namespace().rpartition("/")[2] != namespace_of(setup.agent.name) or not setup.agent.name:
            raise SettingError(
                "name",
                f"is {setup.agent.name!r}, but the node is in {self.get_namespace()}, where its neighbours would "
                "not find it. Start it from its fxt split file, in a namespace that ends with its name.",
            )
        self._button.configure(setup.agent)
        ports = Ports(self, self._pool)
        try:
            self._wiring = Wiring(ports, setup, self._past._replace(driven=setup.options.resumed or self._past.driven))
        except Exception:
            ports.destroy()
            raise
        self._diagnostics.hardware_id = setup.agent.name

    @_transition
    def on_activate(self) -> None:
        assert self._wiring is not None
        self._wiring.resume()
        self._alarms = self._wiring.meter.alarms()
        self._first_measured: float | None = None
        clock, self._now = time_source(self)
        self._period = 1 / self._wiring.agent.config.rate
        self.tick_timer = self.create_timer(self._period, self._tick, clock=clock)

    @_transition
    def on_deactivate(self) -> None:
        self._stop_ticking()

    def _stop_ticking(self) -> None:
        # A lifecycle node's timers would keep running while it is inactive.
        self.halt()
        if self.tick_timer is not None:
            self.destroy_timer(self.tick_timer)
            self.tick_timer = None

    @_transition
    def on_cleanup(self) -> None:
        self._stop_ticking()
        self._remember()
        if self._wiring is not None:
            self._wiring.destroy()
            self._wiring = self._last_tick = None

    on_error = on_cleanup

    @_transition
    def on_shutdown(self) -> None:
        self._finalized = True
        self.on_cleanup()

    def _tick(self) -> None:
        assert self._wiring is not None
        now = self._now()
        dt = self._period if self._last_tick is None else now - self._last_tick
        self._last_tick = now
        agent = self._wiring.agent
        agent.emergency_stop = bool(self._button.reason())
        if self._wiring.outside and not agent.started:
            agent.listening = self._is_listening(self._wiring)
        self._wiring.tick(dt)
        if (alarms := self._wiring.meter.alarms()) != self._alarms and self._diagnostics.hurry():
            self._alarms = alarms

    def _is_listening(self, wiring: Wiring) -> bool:
        """Nothing says that discovery is complete. Where it is slow, the plant is found late too, so both count."""
        now, listen = time.monotonic(), wiring.agent.config.plant.listen
        if self._first_measured is None and wiring.rig.measurement is not None:
            self._first_measured = now
        measured = now - (self._first_measured or now)
        return now - self._button.since < listen or measured < _AFTER_THE_PLANT * listen

    def halt(self) -> None:
        if self.tick_timer is not None and self._wiring is not None:
            self._wiring.halt()

    def _parameters_changing(self, changed: list[Parameter]) -> SetParametersResult:
        """Gains and limits may change at any time, if they are valid together; the rest only while unconfigured."""
        changes = {parameter.name: parameter.value for parameter in changed}
        try:
            wanted = self._settings(changes)
            if self._wiring is not None:
                before, after = self._settings().parameters(), wanted.parameters()
                before["use_sim_time"] = self.get_parameter("use_sim_time").value
                after["use_sim_time"] = changes.get("use_sim_time", before["use_sim_time"])
                live = _LIVE + problem_of(self._wiring.agent.config.method).live_parameters
                for name in changes:
                    if before.get(name) != after.get(name) and not name.startswith(live):
                        raise SettingError(name, "cannot change while configured. Deactivate and clean up first.")
                old, new = self._wiring.agent.config.protocol, wanted.agent.protocol
                if old != new and (old.law or new.law):
                    raise SettingError("protocol", "a plug-in law is made once. Deactivate and clean up first.")
                self._wiring.agent.config.data.check_change(wanted.agent.data)
                self._wiring.rig.retune(wanted.agent)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _health(self) -> Health:
        stop, wiring = self._button.reason(), self._wiring
        if wiring is None or self.state != "active":
            return (ERROR if self.refusal else WARN), str(self.refusal or self.state), {"phase": self.state}
        if not self._reports % (_GRAPH_PERIOD * (1 if self._pool is None else 1 + self._pool.agents // 4)):
            self._mismatches = self._button.ports.mismatches() + wiring.ports.mismatches()
        self._reports += 1
        health = wiring.meter.report(stop, self._mismatches)
        if stop and not (wiring.meter.ticks.rate and wiring.agent.emergency_stop):
            self.halt()  # the tick does this sooner, unless simulated time stands still
        return health


def _sort_inputs(config: AgentConfig, inputs: dict[str, list[float]]) -> tuple[AgentConfig, dict[str, list[float]]]:
    """Return the settings with which a new process should start, and the live inputs that it should be given again.

    A team-wide input becomes a setting, since as an input it would override any that the team has had meanwhile. One
    that can go stale is dropped, since it must come afresh.
    """
    problem, again = problem_of(config.method), {}
    for which in problem.inputs:
        if which.name not in inputs or (config.input_timeout and which.name == problem.timed_input):
            continue
        if which.team_wide:
            config = replace(config, data=config.data.with_input(which.name, tuple(inputs[which.name])))
        else:
            again[which.name] = inputs[which.name]
    return config, again
