"""The SROS2 policy of fxt split: what it allows, and a team that runs under it."""

import importlib.util
import os
import subprocess
from xml.etree import ElementTree

import pytest
from support.commands import fxt, need, save
from support.quirky_base import team
from support.scenarios import consensus

pytestmark = pytest.mark.ros


def enclaves(folder, content, *flags):
    """Return the names that each enclave may publish, subscribe to, reply on and request."""
    result = fxt("split", save(folder, content), folder, "--policy", *flags)
    assert result.returncode == 0, result.stderr
    return {
        enclave.get("path"): {verb: {name.text for name in rule} for rule in profile for verb in rule.attrib}
        for enclave in ElementTree.parse(folder / "policy.xml").iter("enclave")
        for profile in enclave.iter("profile")
    }


@pytest.mark.usefixtures("domain")
def test_a_robot_may_use_its_own_topics_and_the_operator_may_stop_it(tmp_path):
    pytest.importorskip("rclpy")
    content = {**team(["r", "s"], {"radius": 0.1}), "topics": {"command": "/drive/{name}"}}
    found = enclaves(tmp_path, content, "--plant=external", "--namespace=lab")
    tools = {f"/lab/fxt_{tool}" for tool in ("monitor", "watch", "plant", "operator")}
    assert found.keys() == {"/lab/r", "/lab/s", *tools}
    robot, operator = found["/lab/r"], found["/lab/fxt_operator"]
    assert {"/drive/r", "/lab/r/state", "/lab/poses", "/lab/trace", "/diagnostics", "/rosout"} <= robot["publish"]
    assert not [name for name in robot["publish"] | robot["reply"] if "/s/" in name or "policy" in name]
    assert {"/lab/r/odom", "/lab/s/state", "/lab/emergency_stop", "/lab/goal_pose"} <= robot["subscribe"]
    assert robot["reply"] >= {f"/lab/r/{name}" for name in ("fxt_agent/*", "emergency_stop", "accept_pose", "remove/*")}
    assert {path for path, rights in found.items() if "/lab/emergency_stop" in rights["publish"]} == {
        "/lab/fxt_operator"
    }
    assert not operator["publish"] & {"/drive/r", "/lab/r/odom", "/lab/r/state", "/lab/poses"}
    assert operator["request"] >= robot["reply"]
    assert found["/lab/fxt_watch"]["subscribe"] == {"/diagnostics"}


def test_under_the_policy_a_team_converges_and_hears_only_those_with_the_right_key(bench, tmp_path):
    from rclpy.utilities import get_rmw_implementation_identifier

    secure = "ROS_DISTRO" in os.environ or "cyclone" in get_rmw_implementation_identifier()
    need(secure and importlib.util.find_spec("sros2"), "sros2 or a DDS with security is missing", "FXT_REQUIRE_SROS2")
    content = consensus([0, 6, 3], graph="path", average=True, deadline=2, rate=20, duration=3)
    assert "/a2/state" not in enclaves(tmp_path, content)["/a0"]["subscribe"]
    keys = tmp_path / "keys"
    subprocess.run(["ros2", "security", "generate_artifacts", "-k", keys, "-p", tmp_path / "policy.xml"], check=True)
    variables = {"ROS_SECURITY_KEYSTORE": str(keys), "ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
    secured = {**os.environ, **variables}

    def start(enclave, *arguments):
        return bench.spawn("-m", *arguments, "--ros-args", "--enclave", enclave, env=secured)

    def says(child, text):
        bench.until(lambda: text in child.log.read_text())

    for name in content["agents"]:
        start(f"/{name}", "fxt_nodes.cli.agent", tmp_path / f"{name}.yaml")
    keyless = bench.sender()
    keyless.say("stop true")
    says(keyless, "ready")
    monitor = start("/fxt_monitor", "fxt_nodes.cli.monitor", tmp_path / "scenario.yaml")
    watcher = start("/fxt_watch", "fxt_nodes", "watch")
    says(monitor, "Converged")
    says(watcher, "3 agents, 3 settled")
    assert "sent" not in keyless.log.read_text()
    assert not bench.statuses  # nor does a node with no key hear the team

    posing = bench.sender("--ros-args", "-e", "/a0", "-r", "__ns:=/a0", "-r", "__node:=fxt_agent", env=secured)
    posing.say("/a0/state 1")
    says(posing, "sent on /a0/state")
    posing.say("/a1/state 1")
    says(posing, "Failed to create publisher")

    bench.sender("--ros-args", "-e", "/fxt_operator", env=secured).say("stop true")
    says(watcher, "emergency stop (latched)")
