"""The paper's flows at a fixed tick rate."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import lsq_linear
from support.scenarios import CASE3, CASE4, LOSSY, SINE, consensus, scattered, shipped, simulate, states

from fxt_nodes.agent.boxstep import nearest_in_box

RING = np.array([[2, -1, 0, -1], [-1, 2, -1, 0], [0, -1, 2, -1], [-1, 0, -1, 2.0]])


@pytest.mark.parametrize("spread", [1, 1e3, 1e6])
def test_a_ring_of_four_agrees_before_the_bound(spread):
    corners = [[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, -1]]
    for starts in [*corners, *np.random.default_rng(0).uniform(-1, 1, (12, 4))]:
        report = simulate(consensus(spread * np.array(starts), duration=0.8)).report
        assert report["bound"] == pytest.approx(0.638, abs=1e-3)
        assert report["settling_time"] < report["bound"]
        assert np.ptp(states(report)) <= 1e-6


@pytest.mark.parametrize("protocol", [{"kind": "power"}, {"p": 0.5, "q": 3}, {"q": 30}, {"kind": "exponential"}])
@pytest.mark.filterwarnings("error")
def test_from_1e12_every_fixed_time_g_reaches_rounding_level(protocol):
    for seed in range(5):
        final = states(simulate(scattered(4, 1e12, seed, protocol=protocol, duration=2)).report)
        assert np.ptp(final) <= 2 * np.spacing(1e12)


@pytest.mark.parametrize("protocol", [{"kind": "finite_time", "p": 0.5}, {"kind": "linear"}])
def test_the_comparison_protocols_slow_down_with_the_start_and_get_no_bound(protocol):
    near, far = (simulate(scattered(4, size, protocol=protocol, duration=15)).report for size in (1, 1e3))
    assert near["bound"] is None
    assert far["settling_time"] > near["settling_time"] + 1


@pytest.mark.slow
@pytest.mark.parametrize("network", [{}, LOSSY], ids=["perfect", "lossy"])
@pytest.mark.parametrize("count", [4, 8])
def test_a_sine_is_rejected_without_chatter(count, network):
    outcome = simulate(scattered(count, 10, disturbance=SINE, network=network, duration=12))
    assert outcome.errors[outcome.times >= 4].max() <= 1e-3
    for agent in range(count):
        rows = outcome.trace.table(agent)
        assert np.abs(np.diff(rows[rows[:, 0] >= 4, 2])).sum() / 8 <= 5


@pytest.mark.parametrize(
    ("disturbance", "tolerance"),
    [
        ({"kind": "constant", "amplitude": 1, "phase_step": 2}, 1e-9),
        ({"kind": "step", "amplitude": 1, "at": 1, "phase_step": 2}, 1e-9),
        ({"kind": "proportional", "gain": 0.5}, 1e-9),
        ({"kind": "noise", "amplitude": 0.2}, 2e-2),
    ],
)
def test_every_kind_of_disturbance_acts_and_is_rejected(disturbance, tolerance):
    calm, disturbed = (simulate(scattered(4, 3, duration=3, **keys)) for keys in ({}, {"disturbance": disturbance}))
    assert np.abs(disturbed.trace.table(1) - calm.trace.table(1)).max() > 0.05
    assert disturbed.report["error"] <= tolerance


@pytest.mark.parametrize("protocol", [{"kind": "linear"}, {"p": 0.5}, {"gain_p": 0.2}])
def test_a_g_without_a_large_enough_sign_term_does_not_reject_the_sine(protocol):
    outcome = simulate(scattered(4, 1, protocol=protocol, disturbance=SINE, duration=6))
    assert outcome.errors[outcome.times > 3].max() > 1e-2
    assert outcome.report["bound"] is None


def test_average_consensus_keeps_the_mean_at_every_tick():
    starts = np.random.default_rng(1).uniform(-50, 50, (5, 2))
    graph = [["a0", "a1", 0.5], ["a1", "a2", 3], ["a2", "a3"], ["a3", "a4", 2], ["a1", "a4"]]
    outcome = simulate(consensus(starts, graph=graph, average=True, duration=4))
    assert np.abs(states(outcome.report) - starts.mean(axis=0)).max() < 1e-9
    assert outcome.report["settling_time"] < outcome.report["bound"]
    assert np.abs(sum(outcome.trace.table(i)[:, 1:3] for i in range(5)) - starts.sum(axis=0)).max() < 1e-9


def test_case_3_is_solved_within_3_s():
    report = simulate(shipped("case3", "disturbance", duration=3)).report
    assert np.abs(states(report) - CASE3).max() <= 1e-6
    assert report["bound"] == pytest.approx(75.1, abs=0.05)


def test_case_3_stays_within_2e_3_under_its_disturbance():
    outcome = simulate(shipped("case3", duration=9.5))
    assert outcome.errors[outcome.times >= 3].max() <= 2e-3
    assert np.abs(states(outcome.report) - CASE3).max() <= 2e-3


@pytest.mark.parametrize("content", [shipped("case3_columns", duration=1), shipped("case3_columns_flow", duration=4)])
def test_the_column_form_solves_case_3(content):
    report = simulate(content).report
    assert np.abs(np.concatenate([agent["state"] for agent in report["agents"].values()]) - CASE3).max() <= 1e-6
    assert report["settling_time"] < (report["deadline"] or report["bound"])


def system(partition, b, **keys):
    """Three equations of rank 2 in three unknowns."""
    a = np.array([[1, 2, 0], [0, 1, 1], [1, 3, 1]])
    if partition == "rows":
        agents = {f"a{i}": {"A": [a[i].tolist()], "b": [b[i]], "initial": [i, 5, -i]} for i in range(3)}
    else:
        agents = {f"a{i}": {"A": a[:, [i]].tolist(), "b": [x / 3 for x in b], "initial": i} for i in range(3)}
    content = {"problem": "linear_equations", "partition": partition, "graph": "path", "agents": agents}
    return a, simulate({**content, "duration": 8, **keys}).report


@pytest.mark.parametrize("pace", [{}, {"deadline": 3}])
@pytest.mark.parametrize("partition", ["rows", "columns"])
def test_a_rank_deficient_system_is_solved_and_an_inconsistent_one_reported(partition, pace):
    a, report = system(partition, [1, 2, 3], **pace)
    x = states(report)[0] if partition == "rows" else states(report)[:, 0]
    assert report["converged"]
    assert a @ x == pytest.approx([1, 2, 3], abs=1e-6)
    _, report = system(partition, [1, 2, 4], **pace)
    assert (report["converged"], report["status"], report["bound"]) == (False, "inconsistent", None)
    assert np.abs(states(report)).max() < 100


@pytest.mark.parametrize("graph", ["ring", "complete"])
def test_case_4_meets_a_deadline_of_3_s(graph):
    report = simulate(shipped("case4", graph=graph, duration=3)).report
    assert np.abs(states(report)[:, 0] - CASE4).max() <= 1e-3
    assert report["deadline_met"]
    assert report["cost"] == pytest.approx(3215.690506, abs=1e-5)
    assert report["agents"]["gen3"]["price"] == pytest.approx(8.053931, abs=1e-6)


@pytest.mark.slow
def test_the_projected_flow_is_in_balance_at_every_tick():
    outcome = simulate(shipped("case4", "deadline", duration=9))
    assert np.abs(sum(outcome.trace.table(i)[:, 1] for i in range(4)) - 230).max() < 1e-9
    assert np.abs(states(outcome.report)[:, 0] - CASE4).max() <= 1e-5


def g(y, p):
    return 3 * np.sign(y) * (np.abs(y) ** p + np.abs(y) ** 1.5)


def consensus_flow():
    starts = [6.0, -3.0, 1.0, -5.0]
    content = consensus(starts, protocol={"p": 0.5}, disturbance=SINE, duration=0.3)
    return content, starts, lambda t, x: -g(RING @ x, 0.5) + 0.5 * np.sin(t + np.arange(4))


def sign_flow():
    """Ends before any gradient reaches zero, where an ordinary integrator would chatter."""
    starts = [6.0, -5.0, 4.0, -7.0]
    content = consensus(starts, disturbance=SINE, duration=0.1)
    return content, starts, lambda t, x: -g(RING @ x, 0) + 0.5 * np.sin(t + np.arange(4))


def rows_flow():
    a, b = np.array([[1, 0.5], [-0.5, 1], [1, 1], [0.2, -1]]), np.array([2, 1.5, 3, -1.8])
    starts = np.array([[3, -2], [-1, 4], [0, 0], [2, 5.0]])
    agents = {f"a{i}": {"A": a[i].tolist(), "b": float(b[i]), "initial": starts[i].tolist()} for i in range(4)}
    content = {
        "problem": "linear_equations",
        "graph": "ring",
        "agents": agents,
        "protocol": {"p": 0.5},
        "duration": 0.3,
    }

    def flow(t, stacked):
        x = stacked.reshape(4, 2)
        return -g(RING @ x + a * ((a * x).sum(axis=1) - b)[:, None], 0.5).ravel()

    return content, starts.ravel(), flow


def dispatch_flow():
    a, b, demand = np.array([0.2, 0.5, 0.3, 0.4]), np.array([1.0, 3, 2, 5]), [9.0, 2, 5, 7]
    agents = {f"a{i}": {"cost": {"a": float(a[i]), "b": float(b[i])}, "demand": demand[i]} for i in range(4)}
    content = {"problem": "dispatch", "graph": "ring", "agents": agents, "protocol": {"p": 0.5}, "duration": 0.3}
    incidence = np.eye(4) - np.roll(np.eye(4), 1, axis=0)
    return content, demand, lambda t, x: -incidence @ g(incidence.T @ (2 * a * x + b), 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("case", [consensus_flow, sign_flow, rows_flow, dispatch_flow])
def test_the_sampled_path_approaches_the_continuous_flow_as_the_rate_grows(case):
    content, start, flow = case()
    exact = solve_ivp(flow, (0, content["duration"]), start, rtol=1e-8, atol=1e-8, dense_output=True).sol
    gaps = []
    for rate in (100, 1000, 10000):
        trace = simulate({**content, "rate": rate}).trace
        rows = [trace.table(i) for i in range(4)]
        sampled = np.hstack([own[:, 1 : 1 + own.shape[1] // 2] for own in rows])
        gaps.append(np.abs(sampled - exact(rows[0][:, 0]).T).max())
    assert gaps[1] < gaps[0] / 5
    assert gaps[2] < gaps[1] / 5
    assert gaps[2] < 0.02


def test_the_box_step_agrees_with_bounded_least_squares():
    rng = np.random.default_rng(0)
    for _ in range(200):
        size = rng.integers(1, 8)
        root = np.vstack([rng.standard_normal((2, size)) * 5, np.eye(size)])
        wanted, limit = rng.standard_normal(size) * 3, rng.uniform(0.01, 3, size)
        expected = lsq_linear(root, root @ wanted, (-limit, limit), method="bvls", tol=1e-13).x
        assert nearest_in_box(wanted, limit, root.T @ root) == pytest.approx(expected, abs=1e-8)


def test_states_that_run_away_together_have_not_converged():
    content = consensus([1, 2], protocol="linear", disturbance={"kind": "proportional", "gain": 10})
    assert simulate(content).report["status"] == "not_converged"
