"""Linear equations in awkward units, by every solver."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from support.linear_systems import shared_out
from support.scenarios import CASE3, LOSSY, case3, design_of, shipped, simulate

from fxt_nodes.agent.store import MAX_PAYLOAD
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError
from fxt_nodes.problems import make_agent
from fxt_nodes.problems.linear.exact import ColumnSummary, RowSummary
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator
from fxt_nodes.solvers import precise

PARTITIONS = pytest.mark.parametrize("partition", ["rows", "columns"])
QUICK = {"deadline": 0.2, "duration": 0.4}
SOLVERS = {"flow": {"duration": 12}, "waves": {"deadline": 3, "solver": "waves", "duration": 3}, "exact": QUICK}
AWKWARD = {
    "small row": ([[2, 1, 0], [1, 5, 2], [0, 3e-13, 4e-13]], [4, 17, 18e-13], [1, 2, 3]),
    "small column": ([[2, 1e-13], [1, -3e-13]], [3, -2], [1, 1e13]),
    "unix times": ([[1, 1.7e9], [1, 1.7e9 + 60], [1, 1.7e9 + 120]], [20, 23, 26], [-84999980, 0.05]),
    "penalty": ([[1e12, -1, 0], [-1, 2, -1], [0, -1, 1e12]], [1e12, 0, 3e12], [1, 2, 3]),
    "parabola": ([[1, t, t * t] for t in (3e7, 3e7 + 1, 3e7 + 2)], [0, 1, 4], [9e14, -6e7, 1]),
}
TIMES = np.column_stack([np.ones(8), np.arange(8)])
READINGS = [1.1, 2.9, 5.2, 6.8, 9.1, 11.2, 12.7, 15.1]


def answer(report, partition="rows"):
    states = [agent["state"] for agent in report["agents"].values()]
    return np.array(states[-1]) if partition == "rows" else np.concatenate(states)


def settled(report):
    return [agent["settled"] for agent in report["agents"].values()]


def test_wide_sums_keep_sixty_digits():
    values = np.random.default_rng(0).standard_normal((20, 2)) * np.logspace(-20, 20, 20)[:, None]
    with precise.precisely():
        notes = [precise.pack([x * y, -x * x]) for x, y in precise.wide(values)]
    total = precise.unpack(precise.add([precise.add(notes[:7]), precise.add(notes[7:])]))
    assert abs(Fraction(total[0]) / sum(Fraction(x) * Fraction(y) for x, y in values.tolist()) - 1) < 1e-60
    assert abs(Fraction(total[1]) / sum(Fraction(x) ** 2 for x, _ in values.tolist()) + 1) < 1e-60


@PARTITIONS
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_system_is_solved_as_promised(name, partition):
    a, b, x = AWKWARD[name]
    outcome = simulate(shared_out(a, b, partition, tolerance=max(1e-6, 1e-13 * max(map(abs, x))), **QUICK))
    assert promise(outcome.design).shortest <= 0.2
    assert outcome.report["deadline_met"]
    assert answer(outcome.report, partition) == pytest.approx(x, rel=1e-11)
    assert all(settled(outcome.report))


@pytest.mark.parametrize("name", ["small row", "unix times", "penalty"])
def test_a_flow_that_stalls_is_not_passed_and_its_advice_works(name):
    a, b, x = AWKWARD[name]
    report = simulate(shared_out(a, b, duration=2)).report
    assert (report["status"], report["bound"], any(settled(report))) == ("not_converged", None, False)
    assert report["error"] == pytest.approx(
        max(np.abs(np.subtract(v["state"], x)).max() for v in report["agents"].values())
    )
    assert "Write deadline:" in report["notes"][-1]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("gap", "status"), [(0.04, "inconsistent"), (2e-5, "converged")])
def test_consistency_is_judged_against_the_tolerance(solver, gap, status):
    keys = {**SOLVERS[solver], "tolerance": 1e-3, "duration": 1}
    content = shared_out([[1], [1]], [1.7e9, 1.7e9 + gap], **keys)
    for agent in content["agents"].values():
        agent["initial"] = 1.7e9
    report = simulate(content).report
    assert report["status"] == status
    assert settled(report) == [status == "converged"] * 2


@PARTITIONS
def test_data_written_to_six_decimals_converge(partition):
    a = np.array([[1 / 3, 1 / 7], [2 / 3, -1 / 9], [1 / 11, 7 / 9]])
    report = simulate(shared_out(a.round(6), (a @ [1, 2]).round(6), partition, tolerance=1e-3, **QUICK)).report
    assert report["converged"]
    assert all(settled(report))
    assert answer(report, partition) == pytest.approx([1, 2], abs=1e-5)


@PARTITIONS
@pytest.mark.parametrize("times", [TIMES, TIMES + np.array([0, 1.7e9])], ids=["small", "unix"])
def test_noisy_readings_are_inconsistent_and_the_report_names_least_squares(partition, times):
    report = simulate(shared_out(times, READINGS, partition, **QUICK)).report
    assert (report["status"], any(settled(report))) == ("inconsistent", False)
    assert "not a fit" in report["notes"][0]
    assert "least_squares" in report["notes"][0]


@pytest.mark.parametrize(
    ("partition", "keys"),
    [("rows", QUICK), ("columns", QUICK), ("rows", SOLVERS["waves"]), ("rows", {"protocol": {}, "duration": 3})],
)
def test_least_squares_gives_the_fit(partition, keys):
    report = simulate(shared_out(TIMES, READINGS, partition, least_squares=True, **keys)).report
    assert report["converged"]
    assert all(settled(report))
    assert answer(report, partition) == pytest.approx([1.041667, 1.991667], abs=1e-6)


@PARTITIONS
def test_least_squares_weighs_rows_as_written_and_bears_dependent_columns(partition):
    a = np.column_stack([TIMES, TIMES @ [math.pi, math.e]]) * np.logspace(-2, 2, 8)[:, None]
    report = simulate(shared_out(a, READINGS, partition, least_squares=True, **QUICK)).report
    assert report["converged"]
    assert answer(report, partition) == pytest.approx(np.linalg.pinv(a, 1e-12) @ READINGS, abs=1e-9)
    assert any("rank of A is in doubt" in note for note in report["notes"])


@PARTITIONS
def test_of_many_solutions_the_nearest_to_the_start_is_taken(partition):
    report = simulate(shared_out([[1, 1e-6], [2, 2e-6]], [1, 2], partition, **QUICK)).report
    assert answer(report, partition) == pytest.approx([1, 1e-6])
    assert report["undetermined_unknowns"] == [0, 1]
    assert all("not determined" in note or note.startswith("The team took") for note in report["notes"])


def test_each_side_of_a_cut_keeps_its_solution():
    events = [{"at": 0.3, "cut": ["a0", "a1"]}]
    outcome = simulate(shared_out([[1, 1], [1, -1]], [4, 2], deadline=2, duration=1.5, events=events))
    assert len(outcome.report["groups"]) == 2
    for states in outcome.record.states.values():
        assert np.abs(states[30:] - [3, 1]).max() < 1e-12


@PARTITIONS
def test_a_live_b_is_followed_and_a_contradiction_unsettles_the_team(partition):
    content = shared_out([[1, 0], [0, 1], [1, 1]], [1, 2, 3], partition, **QUICK)
    new = shared_out([[1, 0], [0, 1], [1, 1]], [5, 2, 7], partition)["agents"]
    events = [{"at": 0.2, "agent": name, "set": {"b": own["b"]}} for name, own in new.items()]
    report = simulate({**content, "events": events}).report
    assert (answer(report, partition).tolist(), all(settled(report))) == ([5, 2], True)
    content["events"] = [{"at": 0.2, "agent": "a0", "set": {"b": [9.0] * len(new["a0"]["b"])}}]
    report = simulate(content).report
    assert (report["status"], any(settled(report))) == ("inconsistent", False)


@PARTITIONS
@pytest.mark.parametrize(("b", "status"), [([0, 0], "converged"), ([1, 0], "inconsistent")])
def test_a_matrix_of_zeros(partition, b, status):
    report = simulate(shared_out(np.zeros((2, 2)), b, partition, **QUICK)).report
    assert (report["status"], all(settled(report))) == (status, status == "converged")


def test_shares_of_b_may_cancel_up_to_rounding():
    content = shared_out([[1, 1, 1], [0, 0, 0]], [3, 0], "columns", **QUICK)
    for agent, share in zip(content["agents"].values(), (0.1, 0.2, -0.3), strict=True):
        agent["b"][1] = share
    report = simulate(content).report
    assert (report["status"], all(settled(report))) == ("converged", True)


@PARTITIONS
def test_a_solution_beyond_all_range_moves_nothing(partition):
    report = simulate(shared_out(np.eye(2) * 1e-25, [1e25, 1e25], partition, **QUICK)).report
    assert (report["converged"], report["peak_command"]) == (False, 0)
    assert any("too large" in note for note in report["notes"])


def test_a_rank_that_the_solver_misses_is_neither_promised_nor_called_settled():
    a = np.array([[1, 1, 0], [0.1, 0.1 + 1e-7, 1e12], [0, 0, 1]])
    outcome = simulate(shared_out(a, a @ [5, -3, 0], **QUICK))
    assert (outcome.report["status"], any(settled(outcome.report))) == ("not_converged", False)
    assert "lower rank" in promise(outcome.design).reasons[0]


def test_a_restart_under_delay_sends_no_wild_command_and_keeps_the_promise():
    keys = {"network": {"delay": 0.1}, "events": [{"at": 0.2, "restart": "a0"}], "tolerance": 1e-3}
    content = shared_out([[1, 1, 1], [0, 0.5, 0.25]], [3, 3], "columns", deadline=15, duration=4, **keys)
    outcome = simulate({**content, "deadline": promise(design_of(content)).shortest})
    assert outcome.report["deadline_met"]
    assert max(np.abs(states).max() for states in outcome.record.states.values()) < 7


@pytest.mark.parametrize("spread", [5, 1e7])
def test_case_3_is_promised_in_a_fifth_of_a_second_from_any_start(spread):
    content = case3(1, deadline=0.2, duration=0.4, tolerance=1e-4)
    for agent in content["agents"].values():
        agent["initial"] = [x * spread / 5 for x in agent["initial"]]
    outcome = simulate(content)
    assert promise(outcome.design).shortest <= 0.2
    assert outcome.report["deadline_met"]
    assert answer(outcome.report) == pytest.approx(CASE3, abs=1e-4)


@pytest.mark.slow
@PARTITIONS
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("rank", [2, 3])
def test_agents_say_settled_only_within_the_tolerance(partition, solver, rank):
    rng = np.random.default_rng(rank)
    a = (np.eye(4, 3) + 0.3 * rng.standard_normal((4, 3)))[:, :rank] @ np.eye(rank, 3, dtype=float)
    a = a @ np.linalg.qr(rng.standard_normal((3, 3)))[0]
    keys = {**SOLVERS[solver], "duration": 30, "tolerance": 1e-3, "network": LOSSY}
    design = design_of(shared_out(a, a @ [3, -2, 1], partition, **keys))
    simulator, said = Simulator(design), []

    def watch(now):
        if any(rig.agent.settled for rig in simulator.rigs.values()):
            said.append(now)
        return len(said) < 30

    outcome = judge(design, simulator.run(watch))
    assert len(said) == 30
    assert outcome.errors[outcome.times >= said[0]].max() <= 1e-3


def _random(size, partition, **keys):
    a = np.random.default_rng(0).integers(-3, 4, (size, size)) + 20 * np.eye(size)
    return shared_out(a, a.sum(axis=1), partition, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("partition", "fit", "most"), [("rows", False, 60), ("rows", True, 43), ("columns", False, 43)]
)
def test_the_largest_summary_fits_a_message_and_a_larger_goes_by_the_waves(partition, fit, most):
    design = design_of(_random(most, partition, least_squares=fit, **QUICK))
    summary = (RowSummary if partition == "rows" else ColumnSummary)(design.config(0)).summary()
    assert 0.97 * MAX_PAYLOAD < len(summary) < MAX_PAYLOAD - 10
    assert judge(design, Simulator(design).run()).report["converged"]
    larger = design_of(_random(most + 1, partition, least_squares=fit, **QUICK))
    assert (design.solver, larger.solver) == ("exact", "waves")
    assert "would not fit" in larger.scenario.designer.notes(larger.scenario)[-1]


def test_a_flow_too_large_to_summarise_still_works_out_settled():
    design = design_of(_random(44, "columns"))
    assert not design.unsettled
    assert make_agent(design.config(0), 1).tree is not None


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (_random(44, "columns", deadline=1, solver="exact"), "solver: .* would not fit"),
        (_random(44, "columns", deadline=1, least_squares=True), "share it by rows"),
        (shipped("case3_columns", solver="waves", least_squares=True), "Remove solver"),
        (shipped("case3", least_squares=True, delta=2), "delta.* least_squares"),
        (shipped("case3", least_squares="perhaps"), "least_squares.* true or false"),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_cause(content, words):
    with pytest.raises(InputError, match=words):
        design_of(content)


@pytest.mark.parametrize(("partition", "method"), [("rows", "rows"), ("columns", "wave_columns")])
def test_an_agent_refuses_a_method_that_would_not_find_the_fit(partition, method):
    config = design_of(shared_out(TIMES, READINGS, partition, least_squares=True)).config(0)
    with pytest.raises(InputError, match="least_squares"):
        make_agent(replace(config, method=method), 1)
