"""A cost, a shaping function and a control law for fxt_nodes, which this package need not import."""

import numpy as np


class Huber:
    """A fit of Ax to b in which a residual beyond ``delta`` counts by its size, not its square."""

    def __init__(self, A, b, delta=1.0, ridge=0.01):
        self.A, self.b, self.delta, self.ridge = A, b, delta, ridge
        self.size = A.shape[1]
        # With these two the agents can work out that they have settled.
        self.strong_convexity = ridge
        self.lipschitz = ridge + np.linalg.norm(A, 2) ** 2

    def gradient(self, x):
        return self.A.T @ np.clip(self.A @ x - self.b, -self.delta, self.delta) + self.ridge * x


def saturating(speed=2.0, width=1.0):
    """A g that settles in finite time, and never asks for more than ``speed``."""
    return lambda y: speed * np.sign(y) * np.tanh(np.sqrt(np.abs(y) / width))


class ProportionalIntegral:
    """Descend the private cost, and integrate the disagreement until it cancels the gradient."""

    def __init__(self, size=1, gain=4.0, descent=4.0):
        self.gain, self.descent = gain, descent
        self.shared_size = size
        self.integral = np.zeros(size)

    def rate(self, view):
        apart = view.weights @ (view.state - view.states)
        tension = view.weights @ (self.integral - view.shared)
        self.integral = self.integral + view.dt * self.gain * apart
        return -self.descent * view.gradient(view.state) - self.gain * (apart + tension)

    def share(self):
        return self.integral
