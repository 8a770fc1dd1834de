"""From a scenario to each agent's settings: the gains, the tuning and the timeouts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from fxt_nodes.agent.config import AgentConfig, Place, Transport, Tuning
from fxt_nodes.agent.data import Data
from fxt_nodes.agent.gains import Gains
from fxt_nodes.design.forecast import Channel, tune
from fxt_nodes.design.team import team_name
from fxt_nodes.design.transport import state_network, transport
from fxt_nodes.design.tree import Tree, central_tree
from fxt_nodes.errors import InputError
from fxt_nodes.flows.bounds import Bound, gains_for_deadline, settling_bound
from fxt_nodes.graphs.lines import LineDesign
from fxt_nodes.problems.interfaces import method_name
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.problems.witnessed import WITNESSED
from fxt_nodes.settings import SettingError
from fxt_nodes.world.network import Network
from fxt_nodes.world.plants import Injection

TRACKING_SHARE = 0.1  # of a deadline, the most that a state needs to catch up with its target
FLOW_SHARE = 0.2  # of a deadline under solver: flow, the paper's bound. The rest is for the sampling and the plant.
_SIGMAS = 4.0  # of noise, that an agent allows for before it says that it has settled
_FALSE_DROP = 1e-9  # accepted chance, at each tick, that the declared loss alone drops a link


@dataclass(frozen=True)
class Design:
    scenario: ScenarioModel
    solver: str
    gains: Gains
    tuning: Tuning
    bound: Bound
    start_range: float
    neighbor_timeout: float
    data: tuple[Data, ...]  # with the team-wide constants
    team: str
    links: list[dict[int, float]]
    tree: Tree
    sampling: str  # line or plain
    unsettled: str  # why the agents cannot work out that they have settled, if they cannot
    transport: Transport
    state_network: Network  # the faults as a state message of several packets feels them
    shortest: float | None = None  # the deadline that a quicker response would keep, if this one was slowed

    @property
    def method(self) -> str:
        return method_name(self.solver, self.scenario.designer.form)

    @property
    def warnings(self) -> list[str]:
        return [*self.scenario.notes, *self.scenario.designer.warnings(self.scenario)]

    def rivals(self) -> dict[str, str]:
        """Return the solver behind each team name that a fleet split from this scenario, by any release, may have."""
        scenario, form = self.scenario, self.scenario.designer.form
        names = {team_name(scenario, method_name(solver, form)): solver for solver in scenario.problem.laws[form]}
        return {**names, self.team: self.solver}

    def config(self, agent: int, *, external: bool | None = None) -> AgentConfig:
        """Return one agent's settings, which hold no other agent's data."""
        scenario = self.scenario
        links, parent = self.links[agent], self.tree.parents[agent]
        # Only the exact solver has any other use for a place in the tree.
        placed = self.solver == "exact" or not self.unsettled
        optional = tuple(map(float, sorted(scenario.optional)))
        place = Place(len(scenario.names), agent, scenario.names[parent] if parent in links else "", optional)
        return AgentConfig(
            name=scenario.names[agent],
            team=self.team,
            method=self.method,
            sampling=self.sampling,
            private=_is_private_flow(scenario, self.solver),
            rate=scenario.rates[agent],
            neighbors=tuple(scenario.names[other] for other in links),
            optional_neighbors=tuple(scenario.names[other] for other in links if other in scenario.optional),
            weights=tuple(links.values()),
            seats=tuple(
                float(list(self.links[other]).index(agent)) for other in links if scenario.designer.notices_restarts
            ),
            neighbor_timeout=self.neighbor_timeout,
            input_timeout=scenario.options.input_timeout,
            protocol=self.gains,
            data=self.data[agent],
            tuning=self.tuning,
            plant=scenario.plant if external is None else replace(scenario.plant, external=external),
            tolerance=0.0 if self.unsettled else scenario.options.tolerance,
            tree=place if placed else Place(),
            topics=scenario.topics[agent],
            transport=self.transport,
            one_way=scenario.graph.directed,
        )

    def limits_to_accuracy(self, size: float) -> list[str]:
        """Say what may keep states of this size from ever meeting the tolerance."""
        scenario, tolerance = self.scenario, self.scenario.options.tolerance
        notes = []
        if tolerance < 2 * math.ulp(size):
            notes.append(f"Values near {size:.3g} round to steps of {math.ulp(size):.2g}; raise the tolerance.")
        if tolerance < (ripple := 2 * scenario.disturbance.unforeseen(1 / min(scenario.rates))):
            notes.append(f"Between ticks the disturbance leaves about {ripple:.2g}; raise the tolerance or the rate.")
        if tolerance < self.tuning.blur / 2:
            notes.append(f"Noise leaves about {self.tuning.blur:.2g}; raise the tolerance.")
        return notes

    def injection(self, agent: int) -> Injection:
        return Injection(self.scenario.options.seed, agent, self.scenario.disturbance, self.scenario.network)


def outside(scenario: ScenarioModel) -> ScenarioModel:
    """Return the scenario with its plants behind topics."""
    return replace(scenario, plant=replace(scenario.plant, external=True))


def make_design(scenario: ScenarioModel, solver: str = "") -> Design:
    """``solver`` is for a fleet that is already running, and overrules the scenario's."""
    designer, options, team = scenario.designer, scenario.options, scenario.team
    wanted = "plugin" if scenario.protocol.law else options.solver or ("exact" if options.deadline else "flow")
    try:
        solver = solver or designer.solver(scenario, wanted)
    except SettingError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    start_range = max(options.start_range, designer.start_range(team))
    gains, bound = _gains_and_bound(scenario, solver, start_range)
    lines = designer.line_design(team) if solver == "flow" and options.sampling == "line" else None
    unsettled = "a plug-in's law gives no evidence" if solver == "plugin" else designer.never_settles(scenario, solver)
    design = Design(
        scenario=scenario,
        solver=solver,
        gains=gains,
        tuning=_tuning(scenario, solver, lines),
        bound=bound,
        start_range=start_range,
        neighbor_timeout=_timeout(scenario),
        data=designer.complete(scenario),
        team=team_name(scenario, method_name(solver, designer.form)),
        links=designer.links(team),
        tree=central_tree(scenario.graph),
        transport=Transport(),
        state_network=scenario.network,
        sampling="line" if lines else "plain",
        unsettled=unsettled,
    )
    felt = replace(scenario, network=state_network(design))
    design = replace(design, state_network=felt.network, neighbor_timeout=_timeout(felt))
    design = replace(design, transport=transport(design, longest_silence(felt)))
    if not (options.deadline and scenario.plant.external):
        return design
    from fxt_nodes.design.gentle import gentlest  # it tries designs, and their promises

    return gentlest(design)


def _gains_and_bound(scenario: ScenarioModel, solver: str, start_range: float) -> tuple[Gains, Bound]:
    designer, options, gains = scenario.designer, scenario.options, scenario.protocol
    excuse = _beyond_the_paper(scenario, solver)
    if solver != "flow":
        if not scenario.has_protocol and (options.deadline or solver == "exact"):
            gains = following_gains(scenario, options.deadline or math.inf, start_range)
        return gains, Bound(None, excuse)
    if excuse and not options.deadline:
        return gains, Bound(None, excuse)
    (mu, size), push = designer.curvature(scenario.team), _push(scenario, start_range)
    if options.deadline:
        share = FLOW_SHARE if options.solver == "flow" else 1.0
        gains = _gains_for(scenario, share * options.deadline, mu, size, push)
    bound = Bound(None, excuse) if excuse else settling_bound(gains.shaping(), mu, size, **push)
    if bound.time is None:
        return gains, bound
    proviso = ", if no event comes first" if scenario.events else ""
    return gains, replace(bound, reason=bound.reason + designer.theorem(scenario.team) + proviso)


def _tuning(scenario: ScenarioModel, solver: str, lines: LineDesign | None) -> Tuning:
    tuning = _against_noise(scenario, scenario.problem.laws[scenario.designer.form][solver].aims)
    if solver == "waves":
        impedance, relaxation = tune(scenario, scenario.team, Channel.of(scenario.network, min(scenario.rates)))
        tuning = replace(tuning, impedance=impedance, relaxation=relaxation)
    if lines:
        tuning = replace(tuning, **lines._asdict())
    return _with_certificate(tuning, scenario) if solver == "waves" or _is_private_flow(scenario, solver) else tuning


def _is_private_flow(scenario: ScenarioModel, solver: str) -> bool:
    """Say whether this is one of the flows that published a summary of their data in release 0.2.0."""
    return scenario.problem.laws[scenario.designer.form][solver] in WITNESSED


def _with_certificate(tuning: Tuning, scenario: ScenarioModel) -> Tuning:
    """The bound on the error must hold with the optional agents and without them."""
    team = scenario.team
    gains = [scenario.designer.certificate(team)]
    if scenario.optional:
        required = [i for i in range(len(team.data)) if i not in scenario.optional]
        for members in [required] if required else [[i] for i in scenario.optional]:
            part = Team(tuple(team.data[i] for i in members), team.graph.among(members), team.tolerance, whole=False)
            gains.append(scenario.designer.certificate(part))
    sum_gain, spread_gain = map(max, zip(*gains, strict=True))
    return replace(tuning, sum_gain=sum_gain, spread_gain=spread_gain)


def following_gains(scenario: ScenarioModel, deadline: float, start_range: float) -> Gains:
    """Return the g with which a state reaches its target in a small part of the deadline, from any distance."""
    time = min(TRACKING_SHARE * deadline, scenario.designer.tracking_ticks / min(scenario.rates))
    if scenario.plant.external and scenario.designer.adapts_response and scenario.designer.commands_rate:
        time = max(time, scenario.plant.response / 4)  # the flow's limit then still lies well above the linear loop
    return _gains_for(scenario, time, 1.0, 1, _push(scenario, start_range))


def _push(scenario: ScenarioModel, start_range: float) -> dict[str, float]:
    """gain·x is gain·(x − x*), which the paper calls proportional, plus gain·x*, which is bounded."""
    proportional = abs(scenario.disturbance.gain)
    reach = max(start_range, scenario.designer.answer_size(scenario.team)) if proportional else 0.0
    return {"disturbance": abs(scenario.disturbance.amplitude) + proportional * reach, "proportional": proportional}


def _beyond_the_paper(scenario: ScenarioModel, solver: str) -> str:
    if scenario.protocol.plugin:
        return "nothing is known of the plug-in's constants"
    if excuse := scenario.designer.outside_the_paper(scenario):
        return excuse
    if solver != "flow":
        return "it is for the paper's flow on the whole team, which these agents do not run"
    if scenario.plant.external or not scenario.plant.prompt_and_exact:
        return "the paper's plant obeys at once, with no lag, noise or limit"
    return "the problem has no solution" if scenario.judge.infeasibility(scenario.team) else ""


def _against_noise(scenario: ScenarioModel, aims: bool) -> Tuning:
    """Averaging for longer lets less noise through, and leaves the estimate further behind a changing disturbance."""
    noise, disturbance, period = scenario.plant.noise, scenario.disturbance, 1 / min(scenario.rates)
    if not (noise and aims):
        return Tuning(blur=_SIGMAS * noise)

    def blur(time: float) -> float:
        share = min(1.25 * period / time, 1.0)
        size = abs(disturbance.amplitude)
        drift = size * disturbance.omega * (time + period) ** 2 if disturbance.kind == "sine" else 0.0
        shake = size * math.sqrt(period * time / 8) if disturbance.kind == "noise" else 0.0
        return _SIGMAS * math.hypot(noise * math.sqrt(share), shake) + drift

    time = scenario.plant.response or min((Tuning.smoothing * 0.8**k for k in range(30)), key=blur)
    return Tuning(smoothing=time, blur=blur(time))


def _gains_for(scenario: ScenarioModel, time: float, mu: float, size: int, push: dict[str, float]) -> Gains:
    try:
        g = gains_for_deadline(time, mu, size, p=0.0, q=1.5, **push)
    except ValueError:
        raise InputError(
            f"{scenario.source}: deadline: the problem is too badly conditioned (μ = {mu:.3g}) for gains to follow "
            "from a deadline. Rescale its data or weights, or give protocol instead."
        ) from None
    return Gains("power", g.p, g.q, g.gain_p, g.gain_q)


def longest_silence(scenario: ScenarioModel) -> float:
    """Return a silence that the declared faults alone will practically never cause."""
    network = scenario.network
    lasting = network.loss_chances()[1]
    lost = math.log(_FALSE_DROP) / math.log(min(lasting, 0.9999)) if 0 < lasting < 1 else 0.0
    return network.delay + network.jitter + (lost + 2) / min(scenario.rates)


def _timeout(scenario: ScenarioModel) -> float:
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
