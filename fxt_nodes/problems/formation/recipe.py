"""A formation made to order, for its launch file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.problems.formation.layout import MAX_ROBOTS
from fxt_nodes.problems.formation.shapes import KINDS, Shape
from fxt_nodes.settings import setting

RADIUS, SPEED = 0.105, 0.22  # of a TurtleBot3 Burger
TURTLEBOT = {
    "model": "unicycle",
    "radius": RADIUS,
    "max_speed": SPEED,
    "max_acceleration": 0.5,
    "max_turn_rate": 2.8,
    "max_turn_acceleration": 3.2,
    "lag": 0.1,
    "noise": 0.005,
}


def scatter(count: int, seed: int) -> np.ndarray:
    """Return random places, at least 0.35 m apart, in a square that has 2.25 m² for each."""
    rng, half = np.random.default_rng(seed), 0.75 * math.sqrt(count)
    places: list[np.ndarray] = []
    while len(places) < count:
        place = rng.uniform(-half, half, 2)
        places += [place] * all(math.dist(place, other) > 0.35 for other in places)
    return np.array(places)


@dataclass(frozen=True)
class FormationRecipe:
    shape: str = setting("polygon", "The shape to take up", choices=KINDS)
    agents: int = setting(6, "Number of robots, named r1, r2, ...", low=1, high=MAX_ROBOTS)
    spacing: float = setting(0.6, "Distance between neighbouring slots, m", above=0)
    assign: bool = setting(True, "Let any robot take any slot")
    seed: int = setting(0, "Seed of the starts and the faults", low=0, high=2**53)
    rate: float = setting(20.0, "Tick rate, Hz")
    duration: float = setting(0.0, "Length of the run, s; 0 allows for the distances", low=0)
    loss: float = setting(0.0, "Share of messages that are lost")
    delay: float = setting(0.0, "Delay of each message, s")

    def scenario(self) -> dict[str, Any]:
        starts = scatter(self.agents, self.seed)
        headings = np.random.default_rng([self.seed, 1]).uniform(-math.pi, math.pi, self.agents)
        span = sum(
            np.linalg.norm(own, axis=1).max() for own in (starts, Shape(self.shape, self.spacing).slots(self.agents))
        )
        poses = np.column_stack([starts, headings]).round(3).tolist()
        return {
            "version": 1,
            "problem": "formation",
            "graph": "ring",
            "seed": self.seed,
            "rate": self.rate,
            "duration": self.duration or round(10 + (1 if self.assign else 2.5) * float(span) / SPEED),
            "tolerance": 0.03,
            "robot": TURTLEBOT,
            "network": {"loss": self.loss, "delay": self.delay},
            "shape": {"kind": self.shape, "spacing": self.spacing},
            "assign": self.assign,
            "agents": {f"r{i + 1}": {"initial": pose} for i, pose in enumerate(poses)},
        }
