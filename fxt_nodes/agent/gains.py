"""The shaping function g, as settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fxt_nodes.agent.plugged import PluggedShaping
from fxt_nodes.errors import PluginError
from fxt_nodes.flows.componentwise import Exponential, FiniteTime, Linear, Power
from fxt_nodes.flows.shaping import Shaping
from fxt_nodes.settings import SettingError, setting

COUPLED_KINDS = ("norm", "normalized", "norm_power", "norm_exponential")
PLUGGED_KINDS = {"shaping": "plugin_shaping", "law": "plugin_law"}  # by the scenario's key


@dataclass(frozen=True)
class Gains:
    """The shaping function g. Its settings are one value, checked together."""

    kind: str = setting(
        "power",
        "The form of g",
        choices=("power", "exponential", "finite_time", "linear", *COUPLED_KINDS, *PLUGGED_KINDS.values()),
    )
    p: float = setting(0.0, "Exponent of the term that acts near the answer; 0 is the sign term", low=0)
    q: float = setting(1.5, "Exponent of the term that acts far from the answer", high=100)
    gain_p: float = setting(3.0, "Gain of the p term, for power and finite_time", above=0)
    gain_q: float = setting(3.0, "Gain of the q term, for power", above=0)
    gain: float = setting(3.0, "Gain for exponential and linear", above=0)
    plugin: str = setting("", "The installed plug-in's name, for plugin_shaping and plugin_law")
    options: str = setting("", "The plug-in's options, as JSON")

    def __post_init__(self) -> None:
        if self.kind in COUPLED_KINDS:
            raise SettingError(
                "kind",
                f"'{self.kind}' takes the norm of the whole team's gradient, which no agent knows. "
                "Use a component-wise kind: power, exponential, finite_time or linear.",
            )
        if self.p >= 1:
            raise SettingError("p", f"{self.p:g} cannot settle in finite time. Use 0 <= p < 1.")
        if self.q <= 1:
            raise SettingError("q", f"{self.q:g} gives no start-independent bound. Use q > 1.")
        if bool(self.plugin) != (self.kind in PLUGGED_KINDS.values()):
            raise SettingError("plugin", "goes with the kinds plugin_shaping and plugin_law. Give both or neither.")
        try:
            self.shaping()
        except PluginError as error:
            raise SettingError("plugin", str(error)) from None

    @property
    def law(self) -> str:
        """The name of the plug-in that takes the place of the whole flow, if one does."""
        return self.plugin if self.kind == "plugin_law" else ""

    def used(self) -> dict[str, Any]:
        """Return the settings that this kind reads."""
        return {key: getattr(self, key) for key in ("kind", *GAINS_USED.get(self.kind, ("plugin",)))}

    def shaping(self) -> Shaping:
        if self.kind == "plugin_shaping":
            return PluggedShaping(self.plugin, self.options)
        if self.kind == "power":
            return Power(self.p, self.q, self.gain_p, self.gain_q)
        if self.kind == "finite_time":
            return FiniteTime(self.p, self.gain_p)
        return Exponential(self.gain) if self.kind == "exponential" else Linear(self.gain)


GAINS_USED = {
    "power": ("p", "q", "gain_p", "gain_q"),
    "finite_time": ("p", "gain_p"),
    "exponential": ("gain",),
    "linear": ("gain",),
}
