"""Integrators with dead time behind topics, on real DDS."""

import pytest
from support.commands import run_report, save

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("declared", [False, True], ids=["undeclared", "declared"])
def test_dead_time_fails_a_run_by_name_unless_it_is_declared(bench, tmp_path, declared):
    content = {"problem": "consensus", "average": True, "graph": "path", "rate": 50, "tolerance": 0.1}
    content.update(deadline=1, duration=10, neighbor_timeout=2, agents={"a": {"initial": -10}, "b": {"initial": 10}})
    plant = {"listen": 0, "timeout": 2, "max_rate": 20, "response": 0.6 if declared else 0.2}
    late = save(tmp_path, {**content, "plant": {**plant, "delay": 0.3}}, "late.yaml")
    plants = bench.spawn("-m", "fxt_nodes.cli.plant", late)
    told = {**content, "plant": {**plant, "delay": 0.3 if declared else 0}}
    told.update({"deadline": 7, "duration": 7.5} if declared else {})
    report = run_report(save(tmp_path, told), "--plant=external", "--per-process=2", status=0 if declared else 1)
    bench.end(plants)
    assert ("keeps swinging" in " ".join(report["notes"])) != declared
