"""What the settings of a dispatch team are derived from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.store import MAX_PAYLOAD
from fxt_nodes.graphs.lines import LineDesign, for_flows
from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.dispatch import curve, exact, hold, pacing
from fxt_nodes.problems.dispatch.data import Cost, Site, Teamwork
from fxt_nodes.problems.dispatch.fleet import Fleet, is_unlimited, price_range
from fxt_nodes.problems.dispatch.outlook import any_demand, outlook
from fxt_nodes.problems.dispatch.travel import has_live_limits, ramps, slip
from fxt_nodes.problems.interfaces import Designer, Outlook, PayloadSizes
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.settings import Numbers, SettingError

_FRAME = 130  # numbers that the spanning tree and the heads add to a payload, for the largest team
_ANSWER = 12  # numbers in an answer and a ramp plan
_LIMITS = "output limits (min, max, a load or a unit out of service)"


def _is_paced(scenario: ScenarioModel[Site]) -> bool:
    return bool(np.isfinite(ramps(scenario)).any())


def _needs_a_plan(scenario: ScenarioModel[Site]) -> str:
    """Return what only the exact solver can keep the balance with, or an empty string."""
    if scenario.data[0].holds:
        return "on_silence: hold"
    return "a ramp or max_rate" if _is_paced(scenario) else ""


def _beyond_the_flow(scenario: ScenarioModel[Site]) -> str:
    """Return what the paper's flow has no place for, or an empty string."""
    if any(data.cost.points for data in scenario.data):
        return "a piecewise cost"
    if has_live_limits(scenario):
        return "live limits"
    return "" if is_unlimited(scenario.team) else _LIMITS


def _corners(scenario: ScenarioModel[Site]) -> int:
    return len({price for data in scenario.data for price in curve.Curve.of(data).prices.tolist()})


def _paced_units(scenario: ScenarioModel[Site]) -> int:
    return sum(data.min < data.max for data in scenario.data) if _is_paced(scenario) else 0


def _room(numbers_each: int) -> int:
    """Return how many items of this size a message holds."""
    return (MAX_PAYLOAD - _FRAME) // numbers_each


def _too_large(scenario: ScenarioModel[Site]) -> str:
    """Return why the team's summaries would not fit in a message, or an empty string."""
    if (corners := _corners(scenario)) > _room(curve.KNOT):
        return f"the supply curve has {corners} corners, and a message holds {_room(curve.KNOT)}"
    if (units := _paced_units(scenario)) > _room(pacing.PLAIN_LEG):
        return f"there are {units} units to pace, and a message holds {_room(pacing.PLAIN_LEG)}"
    return ""


def _teamwork(scenario: ScenarioModel[Site]) -> Teamwork:
    """A team that is too large for the fuller messages keeps those of release 0.2.0."""
    paced = _is_paced(scenario)
    return Teamwork(
        paced=paced,
        slip=slip(scenario) if paced and _paced_units(scenario) <= _room(pacing.LEG) else 0.0,
        shares_exports=scenario.data[0].holds and len(scenario.data) < _room(hold.COLUMNS),
    )


def _looks_swapped(cost: Cost) -> bool:
    """A fixed cost is hundreds of $/h and a quadratic one thousandths, with b between them."""
    return 0 <= cost.c < 1 and 0 < cost.b < cost.a and cost.a > (100 * cost.c or max(50.0, 5 * cost.b))


@dataclass(frozen=True)
class DispatchDesigner(Designer[Site]):
    tracking_ticks = 5  # one step, since units that crossed unequal ways by the flow would be out of balance meanwhile
    times_its_links = True
    commands_rate = False

    @property
    def form(self) -> str:
        return "dispatch"

    def solver(self, scenario: ScenarioModel[Site], wanted: str) -> str:
        needs, beyond = _needs_a_plan(scenario), _beyond_the_flow(scenario)
        if scenario.options.solver == "flow" and (needs or beyond):
            raise SettingError("solver", f"the paper's flow cannot run with {needs or beyond}. Use solver: exact.")
        if wanted == "flow" and not needs and beyond in ("", _LIMITS):
            return "waves" if beyond else "flow"
        if wanted == "waves" and needs:
            raise SettingError("solver", f"the waves cannot keep the balance with {needs}. Use solver: exact.")
        if wanted == "waves" or not (excess := _too_large(scenario)):
            return "waves" if wanted == "waves" else "exact"
        if needs or scenario.options.solver:
            remedy = f"{needs} needs it. Merge similar units" if needs else "the waves have no limit. Use solver: waves"
            raise SettingError("solver", f"{excess}, so the exact solver cannot run, and {remedy}.")
        return "waves"

    def complete(self, scenario: ScenarioModel[Site]) -> tuple[Site, ...]:
        prices, teamwork = price_range(scenario.team), _teamwork(scenario)
        return tuple(replace(data, prices=prices, teamwork=teamwork) for data in scenario.data)

    def payload_sizes(self, scenario: ScenarioModel[Site]) -> PayloadSizes:
        teamwork, supply = _teamwork(scenario), curve.HEAD + curve.KNOT * _corners(scenario)
        update = exact.HEAD + _paced_units(scenario) * (pacing.LEG if teamwork.slip else pacing.PLAIN_LEG)
        exports = hold.COLUMNS * (len(scenario.data) + 1) if teamwork.shares_exports else 0
        summary = supply + update + exports
        return PayloadSizes(summary, summary if has_live_limits(scenario) else update + exports, _ANSWER + exports)

    def line_design(self, team: Team[Site]) -> LineDesign:
        return for_flows(team.graph, [1 / (2 * data.cost.a) for data in team.data])

    def starting_at(self, data: Site, start: Numbers) -> Site:
        """A start is a pattern of demands."""
        return replace(data, demand=start[0], initial=())

    def certificate(self, team: Team[Site]) -> tuple[float, float]:
        """Prices that differ by less than any two linear costs do can misplace only the quadratic units' output."""
        fleet = Fleet(team)
        free = fleet.low < fleet.high
        nearest = np.diff(np.unique(fleet.b[free & (fleet.a == 0)])).min(initial=math.inf)
        return 1.0, float(np.sum(0.5 / fleet.a[free & (fleet.a > 0)]) + team.tolerance / nearest)

    def outlook(self, scenario: ScenarioModel[Site], teams: list[Team[Site]], start_range: float) -> Outlook:
        return outlook(scenario, teams, start_range)

    def trial_data(self, scenario: ScenarioModel[Site], start: float) -> Site:
        return Site(initial=(start,))

    def warnings(self, scenario: ScenarioModel[Site]) -> list[str]:
        found = []
        sites = dict(zip(scenario.names, scenario.data, strict=True))
        if swapped := [name for name, data in sites.items() if _looks_swapped(data.cost)]:
            cost, names = sites[swapped[0]].cost, ", ".join(swapped[:5]) + (", ..." if len(swapped) > 5 else "")
            found.append(
                f"The cost coefficients a and c of {names} look swapped. A cost is a·P² + b·P + c, so "
                f"{swapped[0]} has {cost.a:g}·P² and a fixed cost of {cost.c:g} $/h."
            )
        if not any(data.demand for data in scenario.data) and all(own.input != "demand" for own in scenario.events):
            found.append(
                "There is no demand, so the units are dispatched to 0 MW in all until one comes as a live input. "
                "Give the team's as demand: at the top, or give agents their own."
            )
        if scenario.plant.external and len(sites) > 1 and not scenario.data[0].holds:
            found.append(
                "The generators are outside, and a silent agent counts as an island: a lost link or a dead agent "
                "moves set-points, and unbalances a grid that is still joined. If yours is, write on_silence: hold."
            )
        return found

    def notes(self, scenario: ScenarioModel[Site]) -> list[str]:
        if _is_paced(scenario):
            return [any_demand(scenario)]
        if scenario.options.solver == "waves" or not (excess := _too_large(scenario)):
            return []
        return [f"The exact solver cannot run: {excess}."]

    def curvature(self, team: Team[Site]) -> tuple[float, int]:
        if not is_unlimited(team):
            return 1.0, 1  # g then only shapes how each set-point follows its target
        return 2 * float(Fleet(team).a.min()) * connectivity(team.graph), max(len(team.graph.edges), 1)

    def outside_the_paper(self, scenario: ScenarioModel[Site]) -> str:
        return "" if is_unlimited(scenario.team) else "the paper does not cover output limits"

    def start_range(self, team: Team[Site]) -> float:
        return max(abs(x) for data in team.data for x in (data.demand, *data.initial))

    def answer_size(self, team: Team[Site]) -> float:
        return float(np.abs(Fleet(team).optimum()).max())
