"""The judge of linear equations against rational arithmetic."""

import re

import numpy as np
import pytest
from support.linear_systems import FAMILIES, Truth, scaled_system, shared_out, verdict
from support.scenarios import design_of, simulate

from fxt_nodes.design.promise import promise

QUICK = {"deadline": 0.1, "duration": 0.2}


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_no_verdict_is_wrong_over_twelve_decades_and_shifts_of_1e9(family):
    results = [verdict(scaled_system(seed, family)) for seed in range(12)]
    assert [fault for _, fault in results] == [""] * 12
    usual = "inconsistent" if family == "inconsistent" else "converged"
    assert sum(report["status"] == usual for report, _ in results) >= 8


@pytest.mark.parametrize("family", FAMILIES)
def test_a_flow_is_judged_rightly_wherever_it_has_got_to(family):
    assert [verdict(scaled_system(seed, family), deadline=None)[1] for seed in range(20, 24)] == [""] * 4


@pytest.mark.parametrize("family", FAMILIES)
def test_the_error_of_states_near_the_tolerance_is_the_rational_one(family):
    rng = np.random.default_rng(0)
    for seed in range(30, 38):
        trial = scaled_system(seed, family)
        scenario, truth = design_of(trial.content).scenario, Truth(trial)
        starts = [data.start() for data in scenario.data]
        x = truth.nearest(starts)[0].astype(float)
        ends = np.cumsum([len(start) for start in starts])[:-1]
        targets = [x] * len(starts) if trial.content["partition"] == "rows" else np.split(x, ends)
        states = [target + scenario.options.tolerance * rng.uniform(-2, 2, len(target)) for target in targets]
        error = scenario.judge.error(scenario.team, [state[None] for state in states])[0]
        # Where rounding has changed the rank, the two systems' solutions differ by what rounding can do.
        apart = float(truth.sensitivity(truth.nearest(states)[0])) if truth.slack > 1 else 0.0
        assert error == pytest.approx(float(truth.nearest(states)[1]), rel=1e-6, abs=apart)


@pytest.mark.parametrize("status", ["not_converged", "inconsistent", "undetermined"])
def test_the_rational_check_catches_a_wrong_verdict(status):
    trial = scaled_system(0, "square")
    trial.content["tolerance"] *= 1e6
    report, fault = verdict(trial)
    assert (report["status"], fault) == ("converged", "")
    assert Truth(trial).fault({**report, "status": status})
    report["agents"]["a0"]["state"][0] += 3 * trial.content["tolerance"]
    assert Truth(trial).fault(report)


def test_fractional_unix_times_are_undetermined_and_the_advised_tolerance_works():
    content = shared_out([[1, 1700000000.1], [1, 1700000060.2]], [20, 23], **QUICK)
    outcome = simulate(content)
    assert outcome.report["status"] == "undetermined"
    assert "uncertain" in promise(outcome.design).reasons[0]
    advised = float(re.search(r"tolerance of (\S+)", outcome.report["notes"][0])[1])
    report = simulate({**content, "tolerance": advised}).report
    assert report["converged"]
    assert report["agents"]["a0"]["state"][0] == pytest.approx(20 - 1700000000.1 * 3 / 60.1, abs=advised)


def test_states_far_beyond_the_doubt_have_plainly_not_converged():
    report = simulate(shared_out([[1, 1700000000.1], [1, 1700000060.2]], [20, 23], duration=0.2)).report
    assert report["status"] == "not_converged"


def test_a_rank_with_no_clear_gap_is_undetermined():
    hilbert = 1 / (1 + np.add.outer(range(14), range(14)))
    report = simulate(shared_out(hilbert, hilbert.sum(axis=1), tolerance=1e-3, **QUICK)).report
    assert report["status"] == "undetermined"
    assert not any(agent["settled"] for agent in report["agents"].values())


@pytest.mark.parametrize(("third", "doubted"), [(0.3, False), (0.1 * 3, True)])
def test_the_rank_is_in_doubt_unless_the_rows_are_dependent_as_written(third, doubted):
    report = simulate(shared_out([[1, 3], [0.1, third]], [10, 1], **QUICK)).report
    assert report["converged"]
    assert any("in doubt" in note for note in report["notes"]) == doubted


@pytest.mark.parametrize(("rank", "miss", "status"), [(110, 0, None), (80, 0, None), (110, 1e-3, "inconsistent")])
def test_a_system_too_large_for_decimals_is_judged_in_doubles(rank, miss, status):
    rng = np.random.default_rng(1)
    rows, columns = 10 ** rng.uniform(-6, 6, (130, 1)), 10 ** rng.uniform(-2, 2, 110)
    a, x = (
        rng.standard_normal((130, rank)) @ rng.standard_normal((rank, 110)) * rows * columns,
        rng.standard_normal(110),
    )
    scenario = design_of(shared_out(a, a @ x * (1 + miss * rng.standard_normal(130)))).scenario
    judge, team = scenario.judge, scenario.team
    assert (judge.infeasibility(team) or [None])[0] == status
    assert f"of rank {rank}." in scenario.designer.notes(scenario)[0]
    if not miss:
        step = 1e-4 * a[0] / np.abs(a[0]).max()
        assert judge.error(team, [np.array([x, x + step])] * 3) == pytest.approx([0, 1e-4], abs=1e-8)
