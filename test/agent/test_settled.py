"""What the agents say of their own settling, against the judge."""

import numpy as np
import pytest
from support.scenarios import SINE, consensus, design_of, scattered
from support.storms import FORMS, PACES, storm

from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator


def watch(content):
    """Return the outcome, and at each of its times whether any agent, and whether every agent, says settled."""
    design = design_of(content)
    simulator, log = Simulator(design), []

    def look(now):
        said = [rig.agent.settled for rig in simulator.rigs.values()]
        log.append((now, any(said), all(said)))
        return True

    outcome = judge(design, simulator.run(look))
    times, some, every = np.array(log).T
    latest = np.maximum(np.searchsorted(times, outcome.times + 1e-9) - 1, 0)
    return outcome, some[latest] > 0, every[latest] > 0


def crossing(design):
    """Return the time in which news crosses the team, up the highest tree that it can have and down again."""
    network, period = design.scenario.network, 1 / min(design.scenario.rates)
    return 2 * design.tree.diameter * (network.delay + period * (1 + 5 * network.loss))


@pytest.mark.slow
@pytest.mark.parametrize("pace", PACES)
@pytest.mark.parametrize("form", FORMS)
def test_settled_is_never_true_for_longer_than_bad_news_needs(form, pace):
    for seed in (0, 1):
        content = storm(seed, form, pace, most_agents=5, calm=8)
        content["network"]["delay"] = min(content["network"]["delay"], 0.02)
        content["events"] = [{**event, "at": event["at"] + 4} for event in content["events"]]
        outcome, some, _ = watch(content)
        bad = outcome.errors > content["tolerance"]
        for span, groups, _ in outcome.record.spans:
            bad[span] |= not all(team.whole for _, team in groups)
        news = int((outcome.design.neighbor_timeout + crossing(outcome.design)) * content["rate"])
        lasting = np.convolve(bad, np.ones(news))[: len(bad)] == news
        assert not (some & lasting).any(), seed
        assert not (some & (np.cumsum(~bad) == 0)).any(), seed
        assert some.any() or not outcome.report["converged"] or outcome.errors[-50] > 1e-5, seed


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_exact_solver_says_so_within_three_crossings(form):
    outcome, _, every = watch(storm(3, form, "exact", most_agents=6, calm=8))
    whole = max(outcome.report["settling_time"], outcome.trace.events[-1].at)
    assert every[outcome.times >= whole + 3 * crossing(outcome.design)].all()
    assert every[-1]


@pytest.mark.parametrize("keys", [{}, {"average": True}, {"deadline": 2}, {"deadline": 2, "solver": "waves"}])
def test_every_method_says_so_soon_under_a_disturbance(keys):
    outcome, some, every = watch(scattered(4, 5, disturbance=SINE, tolerance=2e-3, duration=2, **keys))
    assert outcome.times[some.argmax()] >= outcome.report["settling_time"]
    assert every[outcome.times >= outcome.report["settling_time"] + 3 * crossing(outcome.design)].all()


@pytest.mark.parametrize("keys", [{}, {"deadline": 2}])
def test_a_part_that_has_settled_alone_knows_it(keys):
    simulator = Simulator(
        design_of(consensus([1, 2, 3], graph="path", events=[{"at": 0.5, "kill": "a2"}], duration=2, **keys))
    )
    simulator.run()
    assert [(rig.agent.settled, rig.agent.settled_count) for rig in simulator.rigs.values()] == [(False, 2)] * 2


def test_noise_is_not_mistaken_for_arrival():
    noisy = scattered(4, 5, deadline=2, duration=4, plant={"noise": 0.01})
    assert not watch({**noisy, "tolerance": 0.005})[1].any()
    assert watch({**noisy, "tolerance": 0.05})[2][-100:].all()
