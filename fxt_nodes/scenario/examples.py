"""Scenarios made to order, for the launch files, the tests and the benchmarks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from fxt_nodes.agent.gains import GAINS_USED
from fxt_nodes.inputs import document
from fxt_nodes.settings import setting

Agents = list[dict[str, Any]]


def _consensus(rng: np.random.Generator, count: int, spread: float) -> Agents:
    return [{"initial": rng.uniform(-spread, spread, 2).tolist()} for _ in range(count)]


def _linear_equations(rng: np.random.Generator, count: int, spread: float) -> Agents:
    """Each agent knows two orthogonal equations in three unknowns, so none can solve the system alone."""
    answer = rng.uniform(-2, 2, 3)
    blocks = [np.linalg.qr(rng.standard_normal((3, 2)))[0].T for _ in range(count)]
    starts = rng.uniform(-spread, spread, (count, 3))
    return [
        {"A": a.tolist(), "b": (a @ answer).tolist(), "initial": x.tolist()}
        for a, x in zip(blocks, starts, strict=True)
    ]


def _dispatch(rng: np.random.Generator, count: int, spread: float) -> Agents:
    return [
        {"cost": {"a": rng.uniform(0.05, 0.15), "b": rng.uniform(7, 9)}, "demand": rng.uniform(spread / 2, spread)}
        for _ in range(count)
    ]


MAKERS: dict[str, Callable[[np.random.Generator, int, float], Agents]] = {
    "consensus": _consensus,
    "linear_equations": _linear_equations,
    "dispatch": _dispatch,
}


def example(problem: str, agents: int, *, spread: float = 10.0, seed: int = 0, **keys: Any) -> dict[str, Any]:
    """Return a scenario with seeded random data. ``keys`` are further top-level keys."""
    members = MAKERS[problem](np.random.default_rng(seed), agents, spread)
    named = {f"agent{i + 1}": member for i, member in enumerate(members)}
    return {"version": 1, "problem": problem, "graph": "ring", "seed": seed, **keys, "agents": named}


def dump(scenario: dict[str, Any]) -> str:
    return yaml.dump(
        scenario,
        Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper),
        sort_keys=False,
        default_flow_style=None,
        width=120,
    )


@dataclass(frozen=True)
class Recipe:
    """The arguments of the consensus, linear_equations and dispatch launch files."""

    topology: str = setting("ring", "A named graph, or links such as [[agent1, agent2], [agent2, agent3, 0.5]]")
    agents: int = setting(4, "Number of agents, named agent1, agent2, ...", low=1, high=5000)
    seed: int = setting(0, "Seed of the data, a random graph and the faults", low=0, high=2**53)
    spread: float = setting(10.0, "Size of the starts, or of the demands in MW", above=0)
    protocol: str = setting("power", "The form of g", choices=tuple(GAINS_USED))
    gain: float = setting(3.0, "Every gain of g", above=0)
    deadline: float = setting(0.0, "Time by which to converge, s, in place of protocol and gain; 0 is none", low=0)
    disturbance: float = setting(0.5, "Amplitude of the sine that disturbs each agent", low=0)
    rate: float = setting(100.0, "Tick rate, Hz")
    duration: float = setting(10.0, "Length of the run, s")
    tolerance: float = setting(0.005, "Error that counts as converged")
    loss: float = setting(0.0, "Share of messages that are lost")
    delay: float = setting(0.0, "Delay of each message, s")

    def scenario(self, problem: str) -> dict[str, Any]:
        gains = {key: self.gain for key in GAINS_USED[self.protocol] if key.startswith("gain")}
        pace = {"deadline": self.deadline} if self.deadline else {"protocol": {"kind": self.protocol, **gains}}
        return example(
            problem,
            self.agents,
            spread=self.spread,
            seed=self.seed,
            graph=document.parse(self.topology, "topology").plain(),
            rate=self.rate,
            duration=self.duration,
            tolerance=self.tolerance,
            disturbance={"kind": "sine", "amplitude": self.disturbance, "omega": 1, "phase_step": 1},
            network={"loss": self.loss, "delay": self.delay},
            **pace,
        )
