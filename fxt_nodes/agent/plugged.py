"""A plug-in's shaping function, as the servo needs it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.errors import PluginError
from fxt_nodes.flows.shaping import Constants, Monomials, Norms, Shaping
from fxt_nodes.plugins import Plugin


class PluggedShaping(Shaping):
    """A component-wise g of which only the values are known, so it has no bound and no implicit step."""

    def __init__(self, name: str, options: str) -> None:
        self._plugin = Plugin("shaping", name, options)
        self._plugin.require("__call__")
        self._sign_gain = self._plugin.constant("sign_gain") or 0.0

    @property
    def sign_gain(self) -> float:
        return self._sign_gain

    def __call__(self, y: ArrayLike) -> np.ndarray:
        flat = np.ravel(y).astype(float)
        values = self._plugin.call("__call__", flat.shape, flat) if flat.size else flat
        if (np.sign(values) * np.sign(flat) < 0).any():
            raise PluginError(f"{self._plugin.label} changed the sign of its argument. A g must keep it.")
        return values.reshape(np.shape(y))

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return np.where(np.equal(y, 0), self._sign_gain, np.abs(self(y)))

    def monomials(self, norms: Norms) -> Monomials:
        raise ValueError(f"{self._plugin.label} is not known to be a sum of powers")

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, 1.0, 0.0, 0.0)
