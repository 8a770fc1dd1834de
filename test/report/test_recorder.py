"""The monitor's recording, from batches on other clocks."""

import pytest
from support.scenarios import consensus, plan_of

from fxt_nodes.report.outcome import judge
from fxt_nodes.report.recorder import Recorder

PLAN = plan_of(consensus([0, 1], duration=3, rate=5))


def send(recorder, agent, tick, arrival):
    """Agent 1's clock is far ahead. It agrees with agent 0 from 1 s on."""
    clock = tick / 5 + 1e6 * agent
    recorder.add(100 + arrival, agent, 1.0, clock, [clock, float(agent and tick < 5), 0.0], {})


def test_a_backlog_that_comes_late_is_not_taken_for_the_end_of_the_run():
    recorder = Recorder(PLAN.scenario, together=True)
    for tick in range(17):
        send(recorder, 0, tick, tick / 5)
    send(recorder, 1, 0, 3.2)
    assert not recorder.complete(103.2, 103)
    for tick in range(1, 23):
        send(recorder, 1, tick, max(tick / 5, 3.2))
    assert recorder.complete(104.4, 103)
    assert judge(PLAN, recorder.finish(104.4)).report["settling_time"] == pytest.approx(1)


def test_an_agent_that_falls_silent_fails_the_run():
    recorder = Recorder(PLAN.scenario, together=True)
    for tick in range(17):
        for agent in (0, 1)[: 1 + (tick < 6)]:
            send(recorder, agent, tick, tick / 5)
    report = judge(PLAN, recorder.finish(111)).report
    assert (report["status"], report["notes"]) == ("failed", ["a1 was not steering when the run ended."])
