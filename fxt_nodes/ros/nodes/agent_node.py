"""The agent's lifecycle node: configure creates the topics, and activate starts the timer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter

from fxt_nodes.agent.config import namespace_of
from fxt_nodes.design.parameter_file import PARAMETERS, NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.ros.nodes import parameters
from fxt_nodes.ros.nodes.diagnostics import ERROR, WARN, Diagnostics, Health
from fxt_nodes.ros.nodes.stop_button import StopButton
from fxt_nodes.ros.nodes.wiring import Wiring
from fxt_nodes.ros.runtime import time_source
from fxt_nodes.settings import SettingError

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class AgentNode(LifecycleNode):
    def __init__(self, namespace: str, given: Mapping[str, Any]) -> None:
        simulated = [Parameter("use_sim_time", value=True)] if given.get("use_sim_time") else []
        super().__init__("fxt_agent", namespace=namespace, parameter_overrides=simulated)
        self.tick_timer: Any = None
        self._wiring: Wiring | None = None
        self._refusal = ""
        self._last_tick: float | None = None
        parameters.declare(self, PARAMETERS, given)
        parameters.refuse_unknown(self, PARAMETERS)
        self.add_on_set_parameters_callback(self._parameters_changing)
        self._button = StopButton(self, self._halt)
        self._diagnostics = Diagnostics(self, self._health)
        self._guard_transitions()
        if self._settings().options.autostart:
            if self.trigger_configure() != SUCCESS:
                raise InputError(self._refusal)
            self.trigger_activate()

    def _settings(self, changes: Mapping[str, Any] | None = None) -> NodeSettings:
        return NodeSettings.from_parameters({**parameters.values(self, PARAMETERS), **(changes or {})})

    def _guard_transitions(self) -> None:
        """Before Kilted, a request for an impossible transition raises, which would end the process."""
        service = next(service for service in self.services if service.srv_name.endswith("change_state"))
        change = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change(request, response)
            except RuntimeError as error:
                self.get_logger().warning(f"transition refused: {error}")
                response.success = False
                return response

        service.callback = guarded

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            setup = self._settings()
            if self.get_namespace().rpartition("/")[2] != namespace_of(setup.agent.name) or not setup.agent.name:
                raise SettingError(
                    "name",
                    f"is {setup.agent.name!r}, but the node is in {self.get_namespace()}, where its neighbours would "
                    "not find it. Start it from its fxt split file, in a namespace that ends with its name.",
                )
            self._wiring = Wiring(self, setup)
        except InputError as error:
            self._refusal = str(error)
            self.get_logger().error(self._refusal)
            return FAILURE
        self._refusal = ""
        self._diagnostics.hardware_id = setup.agent.name
        return SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        assert self._wiring is not None
        self._wiring.discard_backlog()
        clock, self._now = time_source(self)
        self._period = 1 / self._wiring.agent.config.rate
        self.tick_timer = self.create_timer(self._period, self._tick, clock=clock)
        return SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        # A lifecycle node's timers would keep running while it is inactive.
        self._halt()
        if self.tick_timer is not None:
            self.destroy_timer(self.tick_timer)
            self.tick_timer = None
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        if self._wiring is not None:
            self._wiring.destroy()
            self._wiring = self._last_tick = None
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def _tick(self) -> None:
        assert self._wiring is not None
        now = self._now()
        dt = self._period if self._last_tick is None else now - self._last_tick
        self._last_tick = now
        self._wiring.agent.emergency_stop = self._button.pressed()
        self._wiring.tick(dt)

    def _halt(self) -> None:
        if self.tick_timer is not None and self._wiring is not None:
            self._wiring.halt()

    def _parameters_changing(self, changed: list[Parameter]) -> SetParametersResult:
        """Gains may change at any time, if they are valid together; the rest only while unconfigured."""
        changes = {parameter.name: parameter.value for parameter in changed}
        try:
            fixed = [name for name in changes if name in (*PARAMETERS, "use_sim_time") and "protocol." not in name]
            if fixed and self._wiring is not None:
                raise SettingError(fixed[0], "cannot change while configured. Deactivate and clean up first.")
            config = self._settings(changes).agent
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if self._wiring is not None:
            self._wiring.agent.retune(config)
        return SetParametersResult(successful=True)

    def _health(self) -> Health:
        if self._button.pressed():
            self._halt()  # the tick does this sooner, unless simulated time stands still
        if self._wiring is None:
            return (ERROR if self._refusal else WARN), self._refusal or "unconfigured", {"phase": "unconfigured"}
        if self.tick_timer is None:
            return WARN, "inactive", {"phase": "inactive"}
        outside = self._wiring.outside
        return self._wiring.meter.report(outside.troubles() if outside else [])
