"""How far a dispatch is from the optimum."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.fleet import Fleet
from fxt_nodes.problems.interfaces import Judge, Record, Survey
from fxt_nodes.problems.model import ScenarioModel, Team


def _is_held(team: Team[Site]) -> bool:
    return team.data[0].holds and not team.whole


@dataclass(frozen=True)
class DispatchJudge(Judge[Site]):
    """A part that holds is judged at its own last total, and :meth:`survey` sees to the balance of the whole grid."""

    def error(self, team: Team[Site], states: Sequence[np.ndarray]) -> np.ndarray:
        fleet = _fleet(team, [own[-1] for own in states])
        return np.abs(fleet.deviation(np.hstack(states), fleet.optimum())).max(axis=1)

    def infeasibility(self, team: Team[Site]) -> tuple[str, str] | None:
        shortfall = 0.0 if _is_held(team) else Fleet(team).shortfall
        if shortfall > 0:
            return "shortfall", f"Demand cannot be met: with every unit at its max the shortfall is {shortfall:.6g} MW."
        if shortfall < 0:
            return "surplus", f"Demand is too low: with every unit at its min the surplus is {-shortfall:.6g} MW."
        return None

    def landmarks(self, team: Team[Site], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        fleet = _fleet(team, states)
        return list(np.concatenate([fleet.demand, *fleet.optimum()])[:, None])

    def answer(self, team: Team[Site], states: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        return list(_fleet(team, states).targets()[:, None])

    def survey(self, scenario: ScenarioModel[Site], record: Record) -> Survey:
        holds, size = scenario.data[0].holds, len(scenario.data)
        joined = set(range(size)) - scenario.optional  # an optional agent is off the grid until it first appears
        imbalance, error, demand = np.zeros((3, len(record.times)))
        for span, groups, data in record.spans:
            joined.update(*(group for group, _ in groups))
            demand[span] = math.fsum(data[i].demand for i in joined)
            for grid in [sorted(joined)] if holds else [group for group, _ in groups]:
                if grid and set(grid) <= record.states.keys():
                    own = sum(record.states[i][span, 0] for i in grid) - math.fsum(data[i].demand for i in grid)
                    imbalance[span] = np.where(np.abs(own) > np.abs(imbalance[span]), own, imbalance[span])
            if any(_is_held(team) for _, team in groups):
                error[span] = np.abs(imbalance[span]) / size  # some unit is at least this far from any balance
        peak, last = int(np.abs(imbalance).argmax()), float(imbalance[-1])
        figures, notes, status = {"peak_imbalance": abs(float(imbalance[peak]))}, [], ""
        series = {"Output − demand (MW)": imbalance}
        if len(np.unique(demand)) > 2:  # it moves, and does not only step
            series = {"Demand (MW)": demand, **series}
        if holds:
            figures["imbalance"] = last
        if error[-1] > scenario.options.tolerance:
            shown = math.fsum(
                record.details.get(i, {}).get("shortfall", 0.0) for own, _ in record.spans[-1][1] for i in own
            )
            figures["shortfall"] = -last
            status = "" if not shown else "surplus" if last > 0 else "shortfall"
            notes.append(
                f"The grid is left {abs(last):.6g} MW {'over' if last > 0 else 'short'}, and the agents show a "
                f"shortfall of {shown:.6g} MW. Agents that hold cannot know what changes among the silent."
            )
        return Survey(
            figures=figures,
            facts={"imbalance": f"at most {abs(imbalance[peak]):.4g} MW, at {record.times[peak]:.4g} s"},
            series=series,
            notes=notes,
            error=error,
            status=status,
        )

    def figures(self, team: Team[Site], states: Sequence[np.ndarray]) -> dict[str, Any]:
        fleet, outputs = Fleet(team), np.concatenate(states).tolist()
        return {
            "cost": math.fsum(data.cost.at(output) for data, output in zip(team.data, outputs, strict=True)),
            "imbalance": math.fsum(outputs) - fleet.total,
            "shortfall": 0.0 if _is_held(team) else fleet.shortfall,
        }

    def describe_figures(self, report: Mapping[str, Any]) -> dict[str, str]:
        if "cost" not in report:
            return {}
        return {"cost": f"{report['cost']:.4f} $/h, out of balance by {report['imbalance']:.2g} MW"}

    def describe_agent(self, details: Mapping[str, Any]) -> str:
        return f" at {details['price']:.6g} $/MWh" if "price" in details else ""

    def command_label(self, team: Team[Site]) -> str:
        return "Set-point (MW)"


def _fleet(team: Team[Site], last: Sequence[np.ndarray]) -> Fleet:
    return Fleet(team, math.fsum(np.concatenate(last)) if _is_held(team) else None)
