"""Network namespaces as machines: a team across them that loses packets, and a run that must stay on one."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.commands import fxt, save
from support.hosts import WIRED, own_hosts
from support.linear_systems import shared_out
from support.scenarios import CASE4

pytestmark = pytest.mark.ros
NAMES = ["gen1", "gen2", "gen3", "gen4"]


@pytest.fixture
def hosts():
    with own_hosts(4) as made:
        yield made


def test_split_agents_converge_under_real_loss_and_after_a_partition_heals(hosts, bench, tmp_path):
    assert fxt("split", "case4", tmp_path).returncode == 0
    hosts.filter(0.2)

    def start(space, *arguments):
        return bench.spawn(*arguments, prefix=hosts.inside(space), env={**os.environ, **WIRED})

    view = tmp_path / "view.json"
    start(hosts.hub, Path(__file__).with_name("observer.py"), view, *NAMES)
    pairs = zip(hosts.spaces, NAMES, strict=True)
    agents = [start(space, "-m", "fxt_nodes.cli.agent", tmp_path / f"{name}.yaml") for space, name in pairs]

    def seen(name, key):
        return float(json.loads(view.read_text())[name].get(key, "nan")) if view.exists() else float("nan")

    def settled_at(outputs):
        return [seen(name, "state") for name in NAMES] == pytest.approx(outputs, abs=1e-3)

    bench.until(lambda: settled_at(CASE4) and 0.1 < seen("gen1", "link.gen2.loss") < 0.3, timeout=90)
    hosts.filter(0.2, "aabb")
    # Equal marginal costs within each pair, for 100 MW and for 130 MW.
    first, third = (2 * 0.00194 * 100 - 0.07) / (2 * 0.003502), (2 * 0.00228 * 130 - 0.49) / (2 * 0.0071)
    bench.until(lambda: settled_at([first, 100 - first, third, 130 - third]), timeout=90)
    hosts.filter(0.2)
    bench.until(lambda: settled_at(CASE4), timeout=90)
    for agent in agents:
        bench.end(agent)


def test_a_large_system_is_solved_under_real_loss_with_no_ip_fragments(hosts, bench, tmp_path):
    a = np.random.default_rng(0).normal(size=(44, 44))
    content = shared_out(a, a.sum(axis=1), agents=2, deadline=3, network={"loss": 0.1})
    assert fxt("split", save(tmp_path, content), tmp_path).returncode == 0
    hosts.filter(0.1)
    view, wired = tmp_path / "view.json", {**os.environ, **WIRED}
    for space, name in zip(hosts.spaces, content["agents"], strict=False):
        bench.spawn("-m", "fxt_nodes.cli.agent", tmp_path / f"{name}.yaml", prefix=hosts.inside(space), env=wired)
    observer = Path(__file__).with_name("observer.py")
    bench.spawn(observer, view, "a0", "a1", prefix=hosts.inside(hosts.hub), env=wired)

    def verdicts():
        seen = json.loads(view.read_text()).values() if view.exists() else ()
        return {(facts.get("settled"), round(facts.get("state", 0), 5)) for facts in seen}

    bench.until(lambda: verdicts() == {("True", 1)}, timeout=90)
    hosts.filter(0.1, "abaa")
    bench.until(lambda: {settled for settled, _ in verdicts()} == {"False"})
    # Discovery, which needs fragments, is over. The matrix must cross again when the link comes back.
    hosts.filter(0.1, fragments=False)
    before = hosts.sent()[1]
    bench.until(lambda: verdicts() == {("True", 1)})
    assert hosts.sent()[1] - before > 8 * 4 * 44 * 45 / 2


def test_another_machine_receives_nothing_from_a_simulation_even_if_it_names_this_one(hosts, bench, tmp_path):
    (here, there), address = hosts.spaces[:2], hosts.addresses[0]
    usual = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0", "FXT_CONFINED": ""}
    agents = {"a": {"initial": [0, 0, 0], "offset": [1, 0]}, "b": {"initial": [9, 0, 0], "offset": [-1, 0]}}
    content = {"problem": "formation", "graph": "path", "agents": agents, "rate": 20, "plant": {"listen": 0}}
    run = ["-m", "fxt_nodes", "run", save(tmp_path, content), "--plant=node", "--per-process=2", "--duration=600"]

    def start(space, *arguments, **variables):
        return bench.spawn(*arguments, prefix=hosts.inside(space), env={**usual, **variables})

    def nft(words):
        return subprocess.check_output(["ip", "netns", "exec", there, "nft", words], text=True)

    def packets():
        return int(re.search(r"packets (\d+)", nft("list ruleset"))[1])

    def stop(child):
        child.terminate()
        bench.until(lambda: child.poll() is not None)

    nft("add table ip tally; add chain ip tally input { type filter hook input priority 0; }")
    nft(f"add rule ip tally input ip saddr {address} ip protocol udp counter")
    view = tmp_path / "view.json"
    start(there, Path(__file__).with_name("observer.py"), view, *agents, ROS_STATIC_PEERS=address)
    bench.until(view.exists)

    # Fast DDS is confined unasked. Cyclone DDS needs this of the user, for the run and for the tools.
    loopback = {"CYCLONEDDS_URI": '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'}
    confined = start(here, *run, ROS_STATIC_PEERS=hosts.addresses[1], **loopback)
    # Four lines of progress span two of the other machine's announcements.
    bench.until(lambda: confined.log.read_text().count("s  error") >= 4, timeout=90)
    assert (packets(), json.loads(view.read_text())) == (0, {"a": {}, "b": {}})

    watcher = start(here, "-m", "fxt_nodes", "watch", **loopback)  # a local tool, with the default discovery
    bench.until(lambda: "2 agents" in watcher.log.read_text())
    assert json.loads(view.read_text()) == {"a": {}, "b": {}}
    stop(watcher)
    stop(confined)

    # The control: ROS's own setting alone does not keep the commands here.
    start(here, *run, "--allow-remote", ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    bench.until(lambda: "cmd_vel" in json.loads(view.read_text())["a"], timeout=90)
    assert packets() > 0
