"""The accelerated iteration run for many starts at once, to tune it and to say how long it takes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.problems.interfaces import Ensemble
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.solvers.waves import uptake
from fxt_nodes.world.network import REORDER_TICKS, Network

MAX_TICKS = 30_000
_MAX_WORK = 6e8  # numbers updated in one forecast, which keeps it to seconds
_UNIT_STARTS_WIDTH = 1.5e5  # numbers a tick up to which every unit start is followed
_PROBES = 24
_RACE_AGENTS = 200  # larger teams take the first guess, so that a simulation's cost stays linear
TIMER_LOSS = 0.02  # share of ticks in which real timers slip past each other
_UNLUCKY = 1e-4  # chance of an outage longer than a promise allows for


@dataclass(frozen=True)
class Channel:
    """A link as the iteration feels it."""

    hop: int = 1  # ticks from a message's sending to its use
    chances: tuple[float, float] = (0.0, 0.0)  # of a tick without news, after one with and after one without

    @classmethod
    def of(cls, network: Network, rate: float) -> Channel:
        """Take jitter at its worst, and count a message that is overtaken as lost."""
        jitter = network.jitter * rate
        overtaken = 1 - (1 - network.reorder) / (1 + jitter / 2)
        after_news, after_none = (1 - (1 - chance) * (1 - overtaken) for chance in network.loss_chances())
        hop = 1 + int(network.delay * rate + jitter + REORDER_TICKS * network.reorder + 0.5)
        return cls(hop, (after_news, after_none))

    def slipping(self) -> Channel:
        """Allow for real timers, whose odd missed tick stirs up slow modes that lockstep never reaches."""
        return replace(self, chances=(max(self.chances[0], TIMER_LOSS), self.chances[1]))

    def outage(self, messages: float) -> float:
        """Return a run of losses, in ticks, that is unlikely among this many messages. Samples would miss it."""
        after_news, after_none = self.chances
        runs = messages * after_news
        return math.log(_UNLUCKY / runs) / math.log(after_none) if after_none and runs > _UNLUCKY else 0.0

    @property
    def felt_hop(self) -> float:
        """The mean of what an agent measures, since a loss on the way back makes the round trip look longer."""
        after_news, after_none = self.chances
        staleness = after_news / (1 - after_none + after_news) / (1 - after_none) if after_none < 1 else 0.0
        return self.hop + staleness / 2

    @property
    def lossy(self) -> bool:
        return self.chances != (0.0, 0.0)


def iterate(
    ensemble: Ensemble, graph: Graph, impedance: np.ndarray, relaxation: np.ndarray, channel: Channel, seed: int = 0
) -> Iterator[np.ndarray]:
    """Yield the signed errors (entry × run) of the iteration's answer after each tick."""
    ends = np.array([edge[:2] for edge in graph.edges], dtype=int).reshape(-1, 2)
    owner = np.concatenate([ends[:, 0], ends[:, 1]])  # of each half link; its twin is half the array away
    halves, level = len(owner), ensemble.level
    gather = sparse.csr_matrix((np.ones(halves), (owner, np.arange(halves))), shape=(graph.size, halves))
    stiffness = impedance * np.maximum(np.bincount(owner, minlength=graph.size), 1)[:, None, None]
    incoming = impedance * level[owner]
    opening = np.roll(incoming, halves // 2, axis=0)
    in_flight: deque[np.ndarray | None] = deque([opening, *[None] * (channel.hop - 1)])
    roughness, lost = np.zeros((halves, 1, 1)), np.zeros((halves, 1, 1), dtype=bool)
    rng = np.random.default_rng(seed)
    while True:
        wave = in_flight.popleft()
        if wave is not opening and channel.lossy:
            lost = rng.random(lost.shape) < np.where(lost, *reversed(channel.chances))
        share = uptake(relaxation, roughness, 1.0 * (~lost & (wave is not None)), channel.felt_hop)
        if wave is not None:
            incoming += share * (wave - incoming)
        pull = (gather @ incoming.reshape(halves, -1)).reshape(level.shape) if halves else impedance * level
        level, states = ensemble.part.solve(pull, stiffness)
        in_flight.append(np.roll(2 * impedance * level[owner] - incoming, halves // 2, axis=0))
        yield ensemble.deviation(states).reshape(-1, level.shape[-1])


def _patience(ensemble: Ensemble, graph: Graph, channel: Channel) -> int:
    """Return the ticks that a forecast may run; none if the messages in flight would not fit in memory."""
    width = (2 * len(graph.edges) + graph.size) * ensemble.level[0].size
    return 0 if width * channel.hop > 5e7 else int(min(MAX_TICKS, _MAX_WORK / width))


def tune(scenario: ScenarioModel, team: Team, channel: Channel) -> tuple[float, float]:
    """Return the impedance and relaxation that win a race, first on a coarse grid and then on a fine one."""
    forecaster = scenario.forecaster
    assert forecaster is not None
    best = (forecaster.impedance(team), 0.9)
    if team.graph.size > _RACE_AGENTS or not team.graph.edges or scenario.judge.infeasibility(team):
        return best
    channel = channel.slipping()
    linear = forecaster.is_linear(team)
    start = np.random.default_rng(0).uniform(-1, 1, (*forecaster.start_shape(team), 1))
    for spread, relaxations in (
        (2.0 ** np.arange(-6, 7), (0.75, 0.93)),
        (1.25 ** np.arange(-2, 3), (0.7, 0.8, 0.86, 0.91, 0.96)),
    ):
        impedance, relaxation = (grid.ravel() for grid in np.meshgrid(best[0] * spread, relaxations))
        # A linear problem's speed owes nothing to its data; one with limits is raced as it stands.
        ensemble = forecaster.ensemble(team, np.repeat(start, len(impedance), axis=2), np.zeros(len(impedance)))
        goal = 1e-9 * (1.0 if linear else 1 + scenario.designer.answer_size(team))
        errors = iterate(ensemble, team.graph, impedance, relaxation, channel)
        recent = np.zeros(len(impedance))
        for _ in range(_patience(ensemble, team.graph, channel) // 4):
            # A decaying peak, so that a wave passing through zero does not win.
            recent = np.maximum(np.abs(next(errors)).max(axis=0), recent * 0.5 ** (1 / channel.hop))
            if recent.min() < goal:
                break
        if recent.any():
            best = (float(impedance[recent.argmin()]), float(relaxation[recent.argmin()]))
    return best


def forecast(
    scenario: ScenarioModel,
    team: Team,
    tuning: tuple[float, float],
    channel: Channel,
    start_range: float,
    tolerance: float,
) -> int | None:
    """Return the ticks after which the answer stays within ``tolerance``, for all starts within ±``start_range``.

    A linear iteration's worst error over a box of starts is the sum of the sizes of its responses
    to each unit start. Where those are too many, Gaussian probes estimate the sum from above.
    It is None if the tolerance was not reached within the forecast's own limits.
    """
    forecaster = scenario.forecaster
    assert forecaster is not None
    shape = forecaster.start_shape(team)
    count, linear = shape[0] * shape[1], forecaster.is_linear(team)
    rng = np.random.default_rng(1)
    unit_starts = linear and 2 * len(team.graph.edges) * shape[1] * count <= _UNIT_STARTS_WIDTH
    if unit_starts:
        probes = np.eye(count).reshape(*shape, count)
    else:
        probes = rng.standard_normal((*shape, _PROBES)) if linear else rng.uniform(-1, 1, (*shape, _PROBES))
    starts = np.concatenate([np.zeros((*shape, 1)), start_range * probes], axis=2)
    ensemble = forecaster.ensemble(team, starts, 1.0 * (np.arange(starts.shape[2]) == 0))

    def worst(errors: np.ndarray) -> float:
        sizes = np.abs(errors)
        if not linear:
            return float(sizes.max())
        rest = sizes[:, 1:].sum(axis=1) if unit_starts else 2 * np.sqrt(count * np.mean(sizes[:, 1:] ** 2, axis=1))
        return float((sizes[:, 0] + rest).max())

    longest = 0
    for seed in range(3 if channel.chances[0] > TIMER_LOSS else 1):
        errors = iterate(ensemble, team.graph, np.array(tuning[0]), np.array(tuning[1]), channel, seed)
        outside = 0
        for tick in range(1, _patience(ensemble, team.graph, channel)):
            if not worst(next(errors)) <= tolerance:
                outside = tick
            elif tick > 1.25 * outside + 10 * channel.hop:
                break
        else:
            return None
        longest = max(longest, outside + 1)
    return longest
