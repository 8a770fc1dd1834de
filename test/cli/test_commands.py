"""The commands that need no ROS."""

import csv
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support.commands import ROOT, fxt, save
from support.scenarios import design_of, scattered, shipped, simulate

from fxt_nodes import settings
from fxt_nodes.cli.main import main
from fxt_nodes.design import parameter_file
from fxt_nodes.design.parameter_file import NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.files import replacing
from fxt_nodes.report.plots import figure


def own_keys(data):
    return {key: value for key, value in settings.items(data, "data.") if key.startswith("data.")}


def test_sim_prints_one_json_object_and_writes_every_tick(tmp_path):
    result = fxt("sim", "consensus", "--json", "--csv", tmp_path / "run.csv", "--plot", tmp_path / "run.png")
    report = json.loads(result.stdout)
    assert (result.returncode, report["converged"]) == (0, True)
    assert 0 < report["settling_time"] < report["bound"]
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time", "agent", "component", "state", "command"]
    assert len(rows) == 301 * 4 * 2
    assert [float(row["state"]) for row in rows[:2]] == [0, 10]
    assert [float(row["state"]) for row in rows[-2:]] == report["agents"]["d"]["state"]
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_exit_status_follows_the_result(tmp_path, capsys):
    assert main(["sim", "consensus", "--duration", "0.05", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["settling_time"] is None
    assert main(["check", save(tmp_path, scattered(32, 100, deadline=0.2))]) == 1
    assert "cannot be promised at 100 Hz" in capsys.readouterr().out
    assert main(["check", "no_such_file"]) == 2
    assert "no such file" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["consensus", "hexagon", "faults"])
def test_the_plot_shows_the_error_and_marks_the_bound(name):
    outcome = simulate(shipped(name, duration=5))
    _, errors, *more = figure(outcome).axes
    assert errors.get_yscale() == "log"
    assert any(np.array_equal(line.get_xdata(), outcome.times) for line in errors.lines)
    assert any(line.get_label().startswith("bound") for line in errors.lines) == (name != "hexagon")
    labels = {
        "consensus": ["Command (1/s)"],
        "hexagon": ["Speed (m/s)", "Turn rate (rad/s)", "y (m)"],
        "faults": ["Output − demand (MW)", "Set-point (MW)"],
    }
    assert [axes.get_ylabel() for axes in more] == labels[name]


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--csv", "absent/x.csv", "does not exist"),
        ("--plot", "x.doc", "Use .png"),
        ("--csv", "scenario.yaml", "overwr"),
    ],
)
def test_a_bad_output_path_is_refused_before_the_run(tmp_path, capsys, flag, name, message):
    scenario = save(tmp_path, scattered(4, 1, duration=1e5))
    assert main(["sim", scenario, flag, str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("trace.csv", "old")]


@pytest.mark.slow
def test_an_interrupted_sim_keeps_its_trace(tmp_path):
    command = ["-m", "fxt_nodes", "sim", "consensus", "--duration", "50000", "--json", "--csv", tmp_path / "t.csv"]
    child = subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "error" in child.stderr.readline()  # the first progress line
    child.send_signal(signal.SIGINT)
    out, err = child.communicate(timeout=60)
    report = json.loads(out)
    assert (child.returncode, report["status"]) == (1, "interrupted")
    assert "Traceback" not in err
    assert float((tmp_path / "t.csv").read_text().splitlines()[-1].split(",")[0]) == report["duration"]


def test_sim_imports_no_ros_and_an_agent_imports_no_scipy():
    def loaded(code):
        command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    assert "rclpy" not in loaded("from fxt_nodes.cli.main import main; main(['sim', 'case4'])")
    assert not {"scipy", "matplotlib", "rich"} & set(
        loaded("import fxt_nodes.sim.rig, fxt_nodes.design.parameter_file")
    )


@pytest.mark.parametrize("name", ["consensus", "case3", "case3_columns", "case4", "hexagon"])
def test_split_files_hold_each_agents_settings_and_no_other_agents_data(tmp_path, name):
    assert main(["split", name, str(tmp_path / "out")]) == 0
    design = design_of(shipped(name))
    for i, agent in enumerate(design.scenario.names):
        path = tmp_path / "out" / f"{agent}.yaml"
        assert NodeSettings.from_parameters(parameter_file.read(path)).agent == design.config(i)
        assert own_keys(design.config(i).data) == own_keys(design.scenario.data[i])
        for value in yaml.safe_load(path.read_text())["/**"]["ros__parameters"].values():
            if isinstance(value, list):  # ROS takes flat lists of one type only
                assert {type(item) for item in value} in ({float}, {str})


def test_a_misspelt_parameter_is_refused_with_its_line(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("/**:\n  ros__parameters:\n    name: a\n    protocol:\n      gian_p: 2\n")
    with pytest.raises(InputError, match=r"a\.yaml:5: .*Did you mean 'protocol\.gain_p'"):
        parameter_file.read(path)


@pytest.mark.parametrize(
    ("method", "weight", "allowed"), [("consensus", -1, True), ("consensus", 0, False), ("average", -1, False)]
)
def test_only_plain_consensus_takes_a_negative_weight(method, weight, allowed):
    values = {"name": "a", "method": method, "neighbors": ["b"], "weights": [weight], "data.initial": [1]}
    if allowed:
        assert NodeSettings.from_parameters(values).agent.weights == (weight,)
    else:
        with pytest.raises(InputError, match="weights: must be above 0"):
            NodeSettings.from_parameters(values)


def test_files_of_format_version_1_still_open(capsys):
    """test/stored holds files as a release wrote them. They are never regenerated."""
    agent = NodeSettings.from_parameters(parameter_file.read(ROOT / "test/stored/v1_agent.yaml")).agent
    assert (agent.name, agent.method, agent.data.demand, agent.data.cost.b) == ("gen1", "wave_dispatch", 60, 7.92)
    assert main(["sim", str(ROOT / "test/stored/v1_scenario.yaml"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["agents"]["b"]["state"] == pytest.approx([13 / 3, 8 / 3], abs=1e-3)
