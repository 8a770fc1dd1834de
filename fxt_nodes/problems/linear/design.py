"""What the settings of a team with linear equations are derived from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.store import MAX_PAYLOAD
from fxt_nodes.graphs.lines import LineDesign, for_flows, for_states
from fxt_nodes.graphs.spectra import row_space, stacked_curvature
from fxt_nodes.problems.interfaces import Designer, Outlook, PayloadSizes, Promise
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.exact import ColumnSummary, RowSummary
from fxt_nodes.problems.linear.judge import LinearJudge, undetermined
from fxt_nodes.problems.linear.system import whole_system
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.settings import LARGEST, SettingError

_RIGID = 1e3  # beside a link's weight of 1, this holds a price as good as still
_TOO_LARGE = f"the summary of this system would not fit in a message of {MAX_PAYLOAD} numbers"


@dataclass(frozen=True)
class LinearDesigner(Designer[Equations]):
    judge: LinearJudge

    @property
    def form(self) -> str:
        return self.judge.partition

    @property
    def _summary(self) -> type[RowSummary | ColumnSummary]:
        return RowSummary if self.form == "rows" else ColumnSummary

    def _fits(self, scenario: ScenarioModel[Equations]) -> bool:
        return self._summary.fits(scenario.data[0], len(scenario.data))

    def solver(self, scenario: ScenarioModel[Equations], wanted: str) -> str:
        fitting = scenario.data[0].least_squares
        if fitting and scenario.options.solver == "flow":
            raise SettingError("solver", "the paper's flow does not find a least-squares fit. Remove this key.")
        solver = "exact" if fitting and wanted == "flow" else wanted
        if solver == "exact" and not self._fits(scenario):
            if scenario.options.solver:
                raise SettingError("solver", f"{_TOO_LARGE}. Use waves.")
            solver = "waves"
        if solver == "waves" and fitting and self.form == "columns":
            remedy = "Remove solver" if self._fits(scenario) else "It has too many rows for that: share it by rows"
            raise SettingError("least_squares", f"by columns it needs the exact solver. {remedy}.")
        return solver

    def notes(self, scenario: ScenarioModel[Equations]) -> list[str]:
        team, options = scenario.team, scenario.options
        system, fitting = whole_system(team, self.form), team.data[0].least_squares
        height, width = system.matrix.a.shape
        notes = [f"A is {height} by {width}, of rank {system.matrix.rank}.", *self.judge.remarks(team)]
        if reason := undetermined(system.shortest, team.tolerance):
            notes.append(f"No run can be shown to have converged: {reason}.")
        if fitting and not options.deadline:
            notes.append("least_squares is not solved by the paper's flow, which only takes each plant to the answer.")
        if (fitting or options.deadline) and not options.solver and not self._fits(scenario):
            notes.append(f"The agents use the waves, since {_TOO_LARGE}.")
        return notes

    def certificate(self, team: Team[Equations]) -> tuple[float, float]:
        """The laws in waves.py say what each of the two multiplies."""
        matrix = whole_system(team, self.form).matrix
        if self.form == "columns":
            planes = matrix.weights[matrix.a.any(axis=1)].max(initial=0.0)
            gain = max(np.linalg.norm(matrix.inverse, axis=1).max(), planes)
            other = 1.0 if matrix.rank == matrix.a.shape[1] else (1 + math.sqrt(matrix.a.shape[1])) / 2
        elif matrix.least_squares:
            inverse = float(np.linalg.norm(matrix.inverse, 2))
            curvatures = sum(np.linalg.norm(data.block()[0], 2) ** 2 for data in team.data)
            gain, other = inverse**2, 1 + inverse * math.sqrt(curvatures)
        else:
            gain = max(np.abs(matrix.inverse / matrix.weights).sum(axis=1).max(), 1.0)
            other = 1 + gain
        return min(float(gain), LARGEST), min(float(other), LARGEST)

    def complete(self, scenario: ScenarioModel[Equations]) -> tuple[Equations, ...]:
        free = tuple(map(float, self.judge.undetermined_unknowns(scenario.team)))
        return tuple(replace(data, undetermined=free) for data in scenario.data)

    def payload_sizes(self, scenario: ScenarioModel[Equations]) -> PayloadSizes:
        return PayloadSizes(*self._summary.payload_sizes(scenario.data[0]))

    def line_design(self, team: Team[Equations]) -> LineDesign:
        if self.form == "rows":
            return for_states(team.graph, [math.sqrt(data.delta) * data.block()[0] for data in team.data])
        # An agent's unknowns absorb any inflow in the range of its columns.
        ranges = [_RIGID * row_space(data.block()[0].T).T for data in team.data]
        return for_flows(team.graph, [1.0] * len(ranges), ranges)

    def promise(self, scenario: ScenarioModel[Equations], solver: str) -> Promise | None:
        team = scenario.team
        reason = undetermined(whole_system(team, self.form).shortest, team.tolerance)
        refused = reason and not scenario.events and not self.judge.infeasibility(team)
        return Promise(reasons=[reason], rate_helps=False) if refused else None

    def outlook(self, scenario: ScenarioModel[Equations], teams: list[Team[Equations]], start_range: float) -> Outlook:
        exact = scenario.options.solver != "waves" and self._fits(scenario)
        reach, gain, inaccuracy, work, refusal = start_range, 1.0, 0.0, 0, ""
        for team in teams:
            system = whole_system(team, self.form)
            basis, width = system.matrix.row_space, system.matrix.a.shape[1]
            unique = system.matrix.rank == width
            free = 0.0 if unique else float(np.abs(np.eye(width) - basis @ basis.T).sum(axis=1).max())
            # Each group goes on from where the last has left its members.
            reach = max(reach, self.answer_size(team) + free * (reach if len(teams) > 1 else start_range))
            gain = max(gain, 1 + free if self.form == "rows" else float(np.abs(basis @ basis.T).sum(axis=1).max()))
            if not self.judge.infeasibility(team):
                error, operations = self._rehearse(team) if exact else (0.0, 0)
                inaccuracy, work = max(inaccuracy, error), max(work, operations)
                refusal = refusal or undetermined(system.shortest, team.tolerance)
                if error > max(team.tolerance, 8 * math.ulp(reach)) and not refusal:
                    refusal = "the exact solver cannot tell this A from one of lower rank. Choose more equal units"
        distance = reach + (reach if len(teams) > 1 else start_range)
        return Outlook(distance, amplification=gain, inaccuracy=inaccuracy, remembers=True, work=work, refusal=refusal)

    def _rehearse(self, team: Team[Equations]) -> tuple[float, int]:
        """Return the error of the targets that the exact solver finds from the file's starts, and its operations."""
        parts = [self._summary(AgentConfig(data=data, tolerance=team.tolerance)) for data in team.data]
        answer = parts[0].solve(parts[0].merge([part.summary() for part in parts]), len(parts))
        return float(self.judge.error(team, [part.take(answer)[None] for part in parts])[0]), parts[0].work

    def curvature(self, team: Team[Equations]) -> tuple[float, int]:
        matrix = whole_system(team, self.form).matrix
        if self.form == "rows":
            blocks = [math.sqrt(data.delta) * data.block()[0] for data in team.data]
            size = len(blocks) * blocks[0].shape[1]
        else:
            blocks = [data.block()[0].T for data in team.data]
            size = sum(len(block) for block in blocks) + len(team.graph.edges) * blocks[0].shape[1]
        # A direction that is too flat for doubles to see is still one that the flow has to settle.
        hidden = np.linalg.matrix_rank(matrix.a, 1e-12 * np.linalg.norm(matrix.a, 2)) < matrix.rank
        return 0.0 if hidden else stacked_curvature(team.graph, blocks), size

    def answer_size(self, team: Team[Equations]) -> float:
        return float(np.abs(whole_system(team, self.form).shortest.x).max())

    def start_range(self, team: Team[Equations]) -> float:
        return super().start_range(team) or 1.0
