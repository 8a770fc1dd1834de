"""The monitor's recording, from batches on other clocks."""

import pytest
from support.scenarios import consensus, design_of

from fxt_nodes.report.outcome import judge
from fxt_nodes.report.recorder import Recorder

DESIGN = design_of(consensus([0, 1], duration=3, rate=5))


def send(recorder, agent, tick, arrival):
    """Agent 1's clock is far ahead. It agrees with agent 0 from 1 s on."""
    clock = tick / 5 + 1e6 * agent
    recorder.add(100 + arrival, agent, 1.0, clock, [clock, float(agent and tick < 5), 0.0], {})


def test_a_backlog_that_comes_late_is_not_taken_for_the_end_of_the_run():
    recorder = Recorder(DESIGN.scenario, together=True)
    for tick in range(17):
        send(recorder, 0, tick, tick / 5)
    send(recorder, 1, 0, 3.2)
    assert not recorder.complete(103.2, 103)
    for tick in range(1, 23):
        send(recorder, 1, tick, max(tick / 5, 3.2))
    assert recorder.complete(104.4, 103)
    assert judge(DESIGN, recorder.finish(104.4)).report["settling_time"] == pytest.approx(1)


def test_an_agent_that_falls_silent_fails_the_run():
    recorder = Recorder(DESIGN.scenario, together=True)
    for tick in range(17):
        for agent in (0, 1)[: 1 + (tick < 6)]:
            send(recorder, agent, tick, tick / 5)
    report = judge(DESIGN, recorder.finish(111)).report
    assert (report["status"], report["notes"]) == ("failed", ["a1 was not steering when the run ended."])


def recorded(truth_ticks=(), *diagnoses):
    """Return the report of agents that measure agreement from 1 s on, while agent 1's plant really stays at 1."""
    recorder = Recorder(DESIGN.scenario, together=True)
    for tick in range(17):
        for agent in (0, 1):
            send(recorder, agent, tick, tick / 5)
    for tick in truth_ticks:
        recorder.add_truth(100 + tick / 5, 1, 50 + tick / 5, [50 + tick / 5, 1.0, 0.0])
    for agent, figures in diagnoses:
        recorder.add_diagnosis(agent, figures)
    return judge(DESIGN, recorder.finish(104.4)).report


def test_a_plants_own_rows_overrule_its_agents_measurements():
    report = recorded(range(-5, 17), (1, {"plant": "external"}))
    assert (report["status"], report["agents"]["a1"]["state"]) == ("not_converged", [1.0])


def test_the_rows_of_a_plant_that_no_agent_drives_are_ignored():
    assert recorded(range(-5, 17), (1, {"plant": "builtin"}))["converged"]


@pytest.mark.parametrize("ticks", [range(8, 17), range(-5, 8)], ids=["late", "cut short"])
def test_a_plants_record_of_part_of_the_run_is_not_stretched_over_the_rest(ticks):
    notes = recorded(ticks, (1, {"plant": "external"}))["notes"]
    assert "a1: its plant's own record misses part of the run, so its measurements are judged." in notes


@pytest.mark.parametrize("key", ["doubt", "failure"])
def test_a_standing_doubt_or_a_failed_plug_in_fails_the_run_by_name(key):
    report = recorded((), (1, {key: "the cause", "suspect": "the cause"}))
    assert (report["status"], report["notes"]) == ("failed", ["a1: the cause."])


def test_a_suspicion_is_remembered_and_a_trouble_counts_only_at_the_end():
    earlier = {"doubt": "a jump", "suspect": "a jump; a slow base", "troubles": "blocked"}
    report = recorded(
        (),
        (0, earlier),
        (0, {"suspect": earlier["suspect"]}),
        (0, {}),
        (1, {"suspect": "a jump", "troubles": "no way round"}),
    )
    assert report["converged"]
    assert report["notes"] == ["a0, a1: a jump.", "a0: a slow base.", "a1: no way round."]


def test_a_restart_does_not_lift_a_doubt():
    report = recorded((), (1, {"doubt": "a jump", "suspect": "a jump"}), (1, {}), (1, {"suspect": "a slow base"}))
    assert (report["status"], report["notes"][0]) == ("failed", "a1: a jump.")


@pytest.mark.parametrize("ticks", [range(0), range(6), range(3, 17)], ids=["absent", "leaves", "joins"])
def test_an_optional_agent_is_not_awaited_and_is_judged_only_while_it_is_heard(ticks):
    content = consensus([0, 1], duration=3, rate=5)
    content["agents"]["a1"]["optional"] = True
    design = design_of(content)
    recorder = Recorder(design.scenario, together=False)
    for tick in range(17):
        for agent in (0, 1) if tick in ticks else (0,):
            send(recorder, agent, tick, tick / 5)
    assert recorder.complete(104.4, 103)
    report = judge(design, recorder.finish(104.4)).report
    assert (report["status"], list(report["agents"])) == ("converged", ["a0", "a1"] if 16 in ticks else ["a0"])
