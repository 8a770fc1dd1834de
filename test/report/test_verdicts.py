"""A verdict, a claim and a piece of advice must each be true."""

import re

import pytest
from support.commands import save
from support.scenarios import consensus, design_of, scattered, shipped, simulate

from fxt_nodes.check.verdict import verdict
from fxt_nodes.cli.main import main
from fxt_nodes.report.outcome import judge
from fxt_nodes.report.trace import Trace

SWING = consensus([0, 1], graph="path", protocol="linear", tolerance=1e-3, duration=3.3)
SWING["disturbance"] = {"kind": "sine", "amplitude": 1, "phase_step": 3.14159265}


def test_an_oscillation_caught_at_zero_has_not_converged():
    report = simulate(SWING).report
    assert report["error"] < report["tolerance"]
    assert (report["status"], report["settling_time"]) == ("not_converged", None)
    assert "dwell" in report["notes"][0]
    assert simulate({**SWING, "dwell": 0}).report["converged"]


def test_the_dwell_counts_up_to_the_end():
    settled = simulate(consensus([0, 1], duration=2)).report["settling_time"]
    assert simulate(consensus([0, 1], duration=2, dwell=2 - settled)).report["converged"]
    assert not simulate(consensus([0, 1], duration=2, dwell=2.01 - settled)).report["converged"]


def falling(content):
    return any("still falling" in note for note in simulate(content).report["notes"])


def test_still_falling_is_said_only_if_a_longer_run_converges():
    slow = consensus([0, 1], protocol={"kind": "linear", "gain": 1}, duration=2)
    assert falling(slow)
    assert simulate({**slow, "duration": 10}).report["converged"]
    assert not falling({**slow, "disturbance": {"kind": "constant", "amplitude": 0.2, "phase_step": 3}})
    assert not falling({**slow, "protocol": {"kind": "linear", "gain": 1e-5}})
    assert not any(falling({**SWING, "duration": duration}) for duration in (2.5, 3, 3.2, 6, 9.3))


def test_the_advice_to_write_a_deadline_works_and_is_withheld_where_it_would_not():
    content = shipped("case3", duration=1)
    (advice,) = [note for note in simulate(content).report["notes"] if "deadline:" in note]
    deadline = float(re.search(r"([\d.]+) s is promised", advice)[1])
    assert simulate(shipped("case3", "protocol", duration=2, deadline=deadline)).report["deadline_met"]
    assert not any("deadline:" in note for note in simulate({**content, "tolerance": 1e-7}).report["notes"])


@pytest.mark.parametrize("solver", ["exact", "waves"])
def test_no_bound_is_given_for_a_flow_that_is_not_run(solver):
    content = scattered(16, 100, deadline=0.01, duration=0.1, solver=solver)
    assert simulate(content).report["bound"] is None
    assert "do not run" in verdict(design_of({**content, "deadline": 100}))["bound_reason"]


@pytest.mark.parametrize("solver", ["exact", "waves"])
@pytest.mark.parametrize("starts", [[0, 10], [0, 3], [-1e6, 1e6]])
def test_the_ticks_that_check_names_are_the_states(solver, starts):
    content = consensus(starts, deadline=60, duration=1.5, solver=solver)
    ticks = int(re.search(r"after (\d+) ticks", " ".join(verdict(design_of(content))["notes"]))[1])
    assert 0 < 100 * simulate(content).report["settling_time"] <= ticks + 1e-6


def test_a_missed_deadline_fails_only_when_that_is_asked_for(tmp_path, capsys):
    late, kept = (save(tmp_path, scattered(8, 5, deadline=time, duration=1), f"{time}.yaml") for time in (0.02, 0.5))
    assert [main(["sim", late]), main(["sim", late, "--require-deadline"])] == [0, 1]
    assert main(["sim", kept, "--require-deadline"]) == 0
    assert main(["sim", "consensus", "--require-deadline"]) == 2
    assert "has no deadline to require" in capsys.readouterr().err


def test_a_trace_that_crosses_to_another_process_gets_the_same_verdict(tmp_path):
    outcome = simulate(shipped("faults", duration=5))
    outcome.trace.save(tmp_path / "trace.npz")
    assert judge(outcome.design, Trace.load(outcome.design.scenario, tmp_path / "trace.npz")).report == outcome.report
