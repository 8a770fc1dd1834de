"""A plug-in's control law, which sees its own agent and what the neighbours share, and nothing else."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.law import Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.errors import PluginError
from fxt_nodes.plugins import Plugin

MAX_SHARED = 10_000


@dataclass(frozen=True)
class View:
    """One tick as a law sees it. Rows are the neighbours that are heard now. Its arrays are copies."""

    dt: float  # s
    time: float  # s for which this agent has steered
    state: np.ndarray
    names: tuple[str, ...]
    weights: np.ndarray
    states: np.ndarray  # the neighbours', as last heard
    shared: np.ndarray  # what their laws last shared
    gradient: Callable[[np.ndarray], np.ndarray]  # of the agent's private cost; zero while its input is stale


def load(name: str, options: str) -> tuple[Plugin, int]:
    """Return a law, and how many numbers it shares."""
    plugin = Plugin("law", name, options)
    plugin.require("rate")
    count = int(plugin.constant("shared_size") or 0)
    if count > MAX_SHARED:
        raise PluginError(f"{plugin.label} has shared_size = {count}. Share at most {MAX_SHARED} numbers.")
    if count:
        plugin.require("share")
    return plugin, count


def _no_gradient(x: np.ndarray) -> np.ndarray:
    return np.zeros(len(x))


class PluggedLaw(Flow[D]):
    """The agent's cost is half the squared distance from its own value, unless a problem says otherwise."""

    def __init__(self, config: AgentConfig[D]) -> None:
        super().__init__(config)
        self._plugin, count = load(config.protocol.plugin, config.protocol.options)
        self.shared_size = self.size + count
        self._extra = np.zeros(count)
        self._value = config.data.start()
        self._time = 0.0
        self._stale = False

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._value = values

    def set_stale(self, stale: bool) -> None:
        self._stale = stale

    def cost_gradient(self, x: np.ndarray) -> np.ndarray:
        return x - self._value

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        up = table.active > 0
        names, heard = tuple(name for name, link in table.links.items() if link.up), table.shared[up]
        states, shared = heard[:, : self.size], heard[:, self.size :]
        gradient = _no_gradient if self._stale else self.cost_gradient
        view = View(dt, self._time, state.copy(), names, table.weights[up], states, shared, gradient)
        self._time += dt
        rate = self._plugin.call("rate", state.shape, view)
        if self._extra.size:
            self._extra = self._plugin.call("share", self._extra.shape)
        self.gradient = rate
        return rate

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return [*state.tolist(), *self._extra.tolist()]
