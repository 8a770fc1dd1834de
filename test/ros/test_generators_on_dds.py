"""Generators behind topics, on real DDS."""

import json

import numpy as np
import pytest
from std_msgs.msg import Float64
from support.commands import run_report, save
from support.ros_bench import Bench
from support.scenarios import CASE4, shipped, states

pytestmark = pytest.mark.ros


def test_a_load_needs_no_plant_among_outside_generators(domain, tmp_path):
    units = {
        "g1": {"cost": {"a": 0.004, "b": 5.3}, "min": 200, "max": 450, "demand": 300},
        "g2": {"cost": {"a": 0.006, "b": 5.5}, "min": 150, "max": 350, "demand": 300},
        "g3": {"cost": {"a": 0.009, "b": 5.8}, "min": 100, "max": 225},
    }
    content = {"problem": "dispatch", "graph": "ring", "agents": {**units, "town": {"demand": 200}}}
    content.update(rate=20, duration=7, tolerance=0.5, neighbor_timeout=3, plant={"listen": 0, "timeout": 3})
    bench, path = Bench(domain, tmp_path), save(tmp_path, content)
    try:
        powers = {name: Float64(data=float(unit["min"])) for name, unit in units.items()}
        for name, power in powers.items():
            bench.repeat(Float64, f"/{name}/power", power)
            bench.node.create_subscription(
                Float64, f"/{name}/setpoint", lambda order, power=power: setattr(power, "data", order.data), 10
            )
        with (tmp_path / "report.json").open("w") as report:
            run = bench.spawn(
                "-m", "fxt_nodes", "run", path, "--plant", "external", "--json", "--per-process", 4, stdout=report
            )
        bench.until(lambda: run.poll() is not None, timeout=150)
    finally:
        bench.close()
    assert run.returncode == 0, run.log.read_text()
    assert [power.data for power in powers.values()] == pytest.approx([400, 250, 150], abs=0.5)
    assert "on_silence: hold" in " ".join(json.loads((tmp_path / "report.json").read_text())["notes"])


@pytest.mark.usefixtures("domain")
def test_ramped_generators_hold_their_set_points_when_an_agent_dies(tmp_path):
    content = shipped("case4", rate=25, deadline=5, duration=9, tolerance=0.01, on_silence="hold", neighbor_timeout=2)
    content.update(plant={"max_rate": 30, "lag": 0.05, "listen": 0, "timeout": 2}, events=[{"at": 5, "kill": "gen4"}])
    trace = tmp_path / "trace.csv"
    report = run_report(save(tmp_path, content), "--plant", "node", "--per-process", "3", "--csv", trace)
    assert states(report)[:, 0] == pytest.approx(CASE4[:3], abs=0.01)
    assert report["imbalance"] == pytest.approx(0, abs=0.04)
    assert report["settling_time"] > (CASE4[3] - 80) / 30
    time, setpoint = np.loadtxt(
        [row for row in trace.read_text().splitlines() if ",gen1," in row], delimiter=",", usecols=(0, 4)
    ).T
    assert np.ptp(setpoint[time > 5]) < 0.001 * 230
