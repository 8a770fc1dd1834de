"""An optional agent on real DDS."""

import pytest
from support.scenarios import consensus

pytest.importorskip("rclpy")

from std_msgs.msg import Bool, Float64MultiArray

from fxt_nodes.ros.runtime import latched

pytestmark = pytest.mark.ros


def test_an_optional_agent_joins_a_running_average_and_leaves_it(bench):
    content = consensus([0, 6, 30], average=True, deadline=1, rate=50, tolerance=1e-3)
    content["agents"]["a2"]["optional"] = True
    files = bench.split(content)
    settled = {name: bench.listen(Bool, f"/{name}/settled", latched(10)) for name in files}
    results = {name: bench.listen(Float64MultiArray, f"/{name}/result", latched()) for name in files}

    def have_settled_at(mean, *names):
        latest = [
            (settled[name][-1].data, results[name][-1].data[0]) for name in names if settled[name] and results[name]
        ]
        return latest == [(True, pytest.approx(mean, abs=1e-3))] * len(names)

    bench.agent(files["a0"], files["a1"])
    bench.until(lambda: have_settled_at(3, "a0", "a1"))
    bench.until(lambda: bench.status("a0", "settled").lower() == "true")
    assert "a2" not in bench.status("a0", "summary") + bench.status("a0", "waiting_for")

    spare = bench.agent(files["a2"])
    bench.until(lambda: have_settled_at(12, "a0", "a1", "a2"))
    bench.end(spare)
    bench.until(lambda: have_settled_at(3, "a0", "a1"))
    said = [message.data for message in settled["a0"]]
    assert said[said.index(True) :].count(False) >= 2  # while the mean moved, each time
