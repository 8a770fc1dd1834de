"""problem: optimization, against solvers that the package does not use."""

import subprocess
import sys

import numpy as np
import pytest
from support import fits

from fxt_nodes import optimize, team
from fxt_nodes.cli.main import main
from fxt_nodes.problems.optimization.central import whole
from fxt_nodes.problems.optimization.costs import Penalty
from fxt_nodes.problems.optimization.junction import ROUNDS, TRIALS
from fxt_nodes.sim.simulator import Simulator

FAULTS = {"network": {"loss": 0.2}, "events": [{"at": 0.3, "restart": 3}]}


def posed(agents, **keys):
    return team.scenario({"problem": "optimization", "graph": "ring", "duration": 2, "agents": agents, **keys})


def distance(result, answer):
    return max(np.abs(states[-1] - answer).max() for states in result.states.values())


@pytest.mark.slow
@pytest.mark.parametrize("faults", [{}, FAULTS], ids=["perfect", "loss_and_restart"])
@pytest.mark.parametrize("make", [fits.logistic, fits.lasso])
def test_ten_agents_reach_a_central_solvers_fit(make, faults):
    agents = make(7)
    result = team.simulate(posed(agents, duration=2.5 if faults else 1.5, **faults))
    assert result.report["converged"]
    assert distance(result, fits.minimiser(agents)) < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_judges_minimiser_is_that_of_coordinate_descent(seed):
    rng = np.random.default_rng(seed)
    agents = fits.lasso(seed, agents=3, rows=4, size=6, l1=[0, 0.1, 2][seed % 3])
    if seed % 2:
        agents[0]["min"], agents[1]["max"] = rng.uniform(-1, 0.2, 6), rng.uniform(0.2, 1, 6)
    solution = whole(posed(agents)._model.data).solution
    assert solution.x == pytest.approx(fits.minimiser(agents), abs=1e-10)
    assert solution.uncertainty < 1e-10


@pytest.mark.parametrize(
    ("kind", "cls", "keys"),
    [
        ("quadratic", optimize.Quadratic, {"Q": [[2, 1], [0, 1]], "c": [-1, 3]}),
        ("least_squares", optimize.LeastSquares, {"A": [[1, 2]], "b": [3]}),
        ("logistic", optimize.Logistic, {"features": [[1, 2], [2, 1]], "labels": [1, -1]}),
    ],
)
def test_a_kind_means_what_the_librarys_class_means(kind, cls, keys):
    cost, theirs = posed([{"cost": {"kind": kind, **keys}}])._model.data[0].cost(), cls(**keys)
    for x in (np.array([0.3, -1.0]), np.array([2e3, 1e3])):
        assert cost.gradient(x) == pytest.approx(theirs.gradient(x))
        assert cost.hessian(x) == pytest.approx(theirs.hessian(x))


def test_the_penaltys_prox_is_the_least_point_of_its_definition():
    grid, penalty = np.linspace(-1, 2, 3001), Penalty(0.8, np.array([-1.0]), np.array([2.0]))
    for x in np.linspace(-3, 4, 15):
        least = grid[np.argmin(0.8 * np.abs(grid) + (grid - x) ** 2 / (2 * 0.5))]
        assert penalty.prox(np.array([x]), 0.5) == pytest.approx(least, abs=1e-3)


def test_a_bare_gradient_converges_from_afar_with_bounded_work():
    agents, calls = fits.logistic(2, agents=3), np.zeros(3)

    def counted(i):
        def gradient(x):
            calls[i] += 1
            return fits.gradient(agents[i]["cost"], x)

        return {"cost": gradient, "initial": np.random.default_rng(i).uniform(-100, 100, 5)}

    made = posed([counted(i) for i in range(3)], deadline=1)
    simulator, most = Simulator(made._design), []
    calls.fill(0)
    simulator.run(lambda now: most.append(calls.max()) or calls.fill(0) or True)
    assert np.abs(np.array(list(simulator.states().values())) - fits.minimiser(agents)).max() < 1e-6
    assert ROUNDS < max(most) <= ROUNDS * TRIALS + 1


def test_the_units_of_the_features_do_not_matter():
    agents = fits.lasso(1, agents=4)
    for agent in agents:
        agent["cost"]["A"] = agent["cost"]["A"] * np.geomspace(1, 1e5, 10)
    result = team.simulate(posed(agents, duration=1.5))
    assert distance(result, fits.minimiser(agents)) < 1e-6
    assert all(agent["settled"] for agent in result.report["agents"].values())


@pytest.mark.parametrize("seed", range(2))
def test_settled_is_true_only_within_the_tolerance_and_nobody_leaves_its_box(seed):
    agents = fits.lasso(seed, agents=4, size=4)
    agents[0]["max"], agents[2]["min"] = 0.1, -0.2
    simulator = Simulator(posed(agents, tolerance=1e-3, network={"loss": 0.2}, seed=seed, duration=1.5)._design)
    answer, claims = fits.minimiser(agents), []

    def look(now):
        states = simulator.states()
        assert states[0].max() <= 0.1 + 1e-12
        if any(rig.agent.settled for rig in simulator.rigs.values()):
            claims.append(np.abs(np.array(list(states.values())) - answer).max())
        return True

    simulator.run(look)
    assert claims
    assert max(claims) <= 1e-3


def test_the_team_follows_a_live_linear_term():
    agents = [{"cost": {"kind": "quadratic", "Q": 2}}, {"cost": {"kind": "quadratic", "Q": 1, "c": 3}}]
    result = team.simulate(posed(agents, events=[{"at": 0.8, "agent": 0, "set": {"linear": -6}}]))
    assert result.states["1"][[79, -1], 0] == pytest.approx([-1, 1], abs=1e-6)
    assert result.report["converged"]


def test_any_of_many_minimisers_will_do_but_no_other_point():
    agents = [{"cost": {"kind": "least_squares", "A": [1, 1], "b": 2}, "initial": [4, 0]}, {"initial": [4, 0]}]
    result = team.simulate(posed(agents))
    assert result.report["converged"]
    assert result.states["1"][-1].sum() == pytest.approx(2)
    assert result.errors[0] == pytest.approx(1, abs=1e-3)
    assert "many minimisers" in result.report["notes"][0]


@pytest.mark.parametrize(
    ("status", "agents"),
    [
        ("infeasible", [{"initial": 0, "min": 1}, {"max": 0}]),
        ("unbounded", [{"linear": [1, -1], "min": -1}, {}]),
        ("unbounded", [{"cost": {"kind": "quadratic", "Q": [[1, 1], [1, 1]], "c": [1, 0]}}, {"l1": 0.1}]),
        ("undetermined", [{"cost": {"kind": "logistic", "features": [1, 2], "labels": 1, "regularization": 0}}, {}]),
    ],
)
def test_a_problem_without_a_minimiser_is_named(status, agents):
    made = posed(agents, duration=0.1)
    assert team.simulate(made).report["status"] == status
    assert not team.check(made)["feasible"]


@pytest.mark.slow
@pytest.mark.parametrize("l1", [0, 0.5])
def test_a_promise_for_quadratics_is_kept_from_a_corner_of_its_range(l1):
    agents = fits.lasso(3, agents=4, size=3, l1=l1)
    promise = team.check(posed(agents, deadline=5, start_range=100))
    assert promise["basis"] == "estimated"
    agents = [{**agent, "initial": [100, -100, 100]} for agent in agents]
    shortest = promise["shortest_deadline"]
    assert team.simulate(posed(agents, deadline=shortest, duration=1.2 * shortest)).report["deadline_met"]


def test_a_minimiser_of_zero_does_not_fool_the_tuning():
    agents = [{**agent, "initial": [100, -100, 100]} for agent in fits.lasso(5008, 7, 4, 3, l1=1.5)]
    assert not fits.minimiser(agents).any()
    assert team.simulate(posed(agents, graph="star", deadline=1, duration=1)).report["converged"]


def test_other_costs_get_a_reason_in_place_of_a_promise():
    verdict = team.check(posed(fits.logistic(0, agents=2), deadline=5))
    assert verdict["shortest_deadline"] is None
    assert any("not quadratic" in note for note in verdict["notes"])


@pytest.mark.parametrize(
    ("agent", "keys", "words"),
    [
        ({"cost": {"kind": "quadratic", "Q": [[1, 0], [0, -1]]}}, {}, "not convex"),
        ({"cost": {"kind": "quadratic", "Q": [1, 2]}}, {}, "square"),
        ({"cost": {"kind": "quadratic", "Q": 1}}, {}, "an earlier cost has 1"),
        ({"cost": {"kind": "quadratik"}}, {}, "Did you mean 'quadratic'"),
        ({"cost": {"Q": 1}}, {}, "'kind' is missing"),
        ({"cost": {"kind": "least_squares", "A": [1, 2], "b": [1, 2]}}, {}, "one for each row"),
        ({"cost": {"kind": "logistic", "features": [1, 2], "labels": 0}}, {}, "-1 or 1"),
        ({"min": 1, "max": [2, 0]}, {}, "below min"),
        ({"min": [1, 2, 3]}, {}, "one number, or 2"),
        ({"l1": -1}, {}, "too small"),
        ({}, {"deadline": 1, "solver": "exact"}, "Use waves"),
        ({}, {"directed": True}, "two-way"),
    ],
)
def test_bad_input_is_refused_with_its_cause(agent, keys, words):
    with pytest.raises(ValueError, match=words):
        team.check(posed([agent, {"cost": {"kind": "quadratic", "Q": np.eye(2)}}], **keys))


def test_a_split_file_holds_its_own_data_from_a_csv_and_needs_no_scipy(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n" + "1.25,2\n3,4\n" * 150)
    own = {"cost": {"kind": "least_squares", "A": tmp_path / "a.csv", "b": np.ones(300)}, "max": [1, np.inf]}
    posed({"a": own, "b": {"cost": {"kind": "quadratic", "Q": 7.0625 * np.eye(2)}}}).save(tmp_path / "fit.yaml")
    assert main(["split", str(tmp_path / "fit.yaml"), str(tmp_path)]) == 0
    text = (tmp_path / "a.yaml").read_text()
    assert "1.25" in text
    assert "7.0625" not in text
    code = "from fxt_nodes import team; import sys; team.Agent(sys.argv[1]).step(0.01, [0, 0]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.yaml"], text=True).split()
    assert "numpy" in modules
    assert "scipy" not in modules
