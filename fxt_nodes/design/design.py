"""From a scenario to each agent's settings: the gains, the tuning and the timeouts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.config import AgentConfig, Tuning
from fxt_nodes.agent.data import Data
from fxt_nodes.agent.gains import Gains
from fxt_nodes.design.forecast import Channel, tune
from fxt_nodes.design.team import team_name
from fxt_nodes.errors import InputError
from fxt_nodes.flows.bounds import Bound, gains_for_deadline, settling_bound
from fxt_nodes.problems.interfaces import Team, method_name
from fxt_nodes.scenario.model import Scenario
from fxt_nodes.world.plants import Injection

TRACKING_SHARE = 0.1  # of a deadline, the most that a state needs to catch up with the accelerated answer
_FALSE_DROP = 1e-9  # accepted chance, at each tick, that the declared loss alone drops a link


@dataclass(frozen=True)
class Design:
    scenario: Scenario
    solver: str
    gains: Gains
    tuning: Tuning
    bound: Bound
    start_range: float
    neighbor_timeout: float
    data: tuple[Data, ...]  # with the team-wide constants
    team: str
    links: list[dict[int, float]]

    @property
    def method(self) -> str:
        return method_name(self.solver, self.scenario.designer.form)

    @property
    def accelerated(self) -> bool:
        return self.solver == "waves"

    def config(self, agent: int, *, external: bool = False) -> AgentConfig:
        """Return one agent's settings, which hold no other agent's data."""
        scenario = self.scenario
        links = self.links[agent]
        return AgentConfig(
            name=scenario.names[agent],
            team=self.team,
            method=self.method,
            rate=scenario.rates[agent],
            neighbors=tuple(scenario.names[other] for other in links),
            weights=tuple(links.values()),
            neighbor_timeout=self.neighbor_timeout,
            protocol=self.gains,
            data=self.data[agent],
            tuning=self.tuning,
            plant=replace(scenario.plant, external=external),
        )

    def limits_to_accuracy(self, size: float) -> list[str]:
        """Say what may keep states of this size from ever meeting the tolerance."""
        scenario, tolerance = self.scenario, self.scenario.options.tolerance
        notes = []
        if tolerance < 2 * math.ulp(size):
            notes.append(f"Values near {size:.3g} round to steps of {math.ulp(size):.2g}; raise the tolerance.")
        if tolerance < (ripple := 2 * scenario.disturbance.unforeseen(1 / min(scenario.rates))):
            notes.append(f"Between ticks the disturbance leaves about {ripple:.2g}; raise the tolerance or the rate.")
        return notes

    def injection(self, agent: int) -> Injection:
        return Injection(self.scenario.options.seed, agent, self.scenario.disturbance, self.scenario.network)


def design(scenario: Scenario) -> Design:
    designer, options, disturbance = scenario.designer, scenario.options, scenario.disturbance
    team = scenario.team
    mu, size = designer.curvature(team)
    start_range = max(options.start_range, designer.start_range(team))
    solver = designer.solver(team, "waves" if options.deadline else "flow")

    # gain·x is gain·(x − x*), which the paper calls proportional, plus gain·x*, which is bounded.
    proportional = abs(disturbance.gain)
    peak = _at_peak(scenario)
    sizes = (designer.answer_size(team), designer.answer_size(peak), designer.start_range(peak)) if proportional else ()
    reach = max((start_range, *sizes))
    push = {"disturbance": abs(disturbance.amplitude) + proportional * reach, "proportional": proportional}
    gains, tuning = scenario.protocol, Tuning()
    if options.deadline:
        gains = _gains_for(scenario, mu, size, push)
        tuning = replace(tuning, tracking=mu / TRACKING_SHARE)
    if solver == "waves":
        impedance, relaxation = tune(scenario, team, Channel.of(scenario.network, min(scenario.rates)))
        tuning = replace(tuning, impedance=impedance, relaxation=relaxation)

    excuse = designer.outside_the_paper(scenario)
    if not excuse and not scenario.plant.prompt_and_exact:
        excuse = "the paper's plant has no lag and no noise"
    if not excuse and scenario.judge.obstacle(team):
        excuse = "the problem has no solution"
    bound = Bound(None, excuse) if excuse else settling_bound(gains.shaping(), mu, size, **push)
    if scenario.events and bound.time is not None:
        bound = replace(bound, reason=bound.reason + ", if no event comes first")

    name = team_name(scenario, method_name(solver, designer.form))
    data, links = designer.complete(scenario, peak), designer.links(team)
    return Design(scenario, solver, gains, tuning, bound, start_range, _timeout(scenario), data, name, links)


def _at_peak(scenario: Scenario) -> Team:
    """Return the team with each agent's largest live input, where that is larger than what it starts with."""
    data = list(scenario.data)
    inputs = [event for event in scenario.events if event.kind == "set"]
    for event in sorted(inputs, key=lambda event: max(map(abs, event.values))):
        agent = event.agents[0]
        if max(map(abs, event.values)) > np.abs(getattr(data[agent], event.input, 0.0)).max(initial=0.0):
            data[agent] = data[agent].with_input(event.input, event.values)
    return Team(tuple(data), scenario.graph)


def _gains_for(scenario: Scenario, mu: float, size: int, push: dict[str, float]) -> Gains:
    try:
        g = gains_for_deadline(scenario.options.deadline, mu, size, p=0.0, q=1.5, **push)
    except ValueError:
        raise InputError(
            f"{scenario.source}: deadline: the problem is too badly conditioned (μ = {mu:.3g}) for gains to follow "
            "from a deadline. Rescale its data or weights, or give protocol instead."
        ) from None
    return Gains("power", g.p, g.q, g.gain_p, g.gain_q)


def longest_silence(scenario: Scenario) -> float:
    """Return a silence that the declared faults alone will practically never cause."""
    network = scenario.network
    lasting = network.loss_chances()[1]
    lost = math.log(_FALSE_DROP) / math.log(min(lasting, 0.9999)) if 0 < lasting < 1 else 0.0
    return network.delay + network.jitter + (lost + 2) / min(scenario.rates)


def _timeout(scenario: Scenario) -> float:
    network, period = scenario.network, 1 / min(scenario.rates)
    least = network.delay + network.jitter + 2 * period
    if given := scenario.options.neighbor_timeout:
        if given < least:
            raise InputError(
                f"{scenario.source}: neighbor_timeout: {given:g} s would drop healthy links. Use at least {least:g}, "
                "which is two ticks and the delay."
            )
        return given
    return max(0.5, least + 2 * period + longest_silence(scenario))
