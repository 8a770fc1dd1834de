"""An agent whose machine gets its address late, or a new one, and what it says of a neighbour that it cannot find."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from support.hosts import WIRED, own_hosts
from support.scenarios import consensus

from fxt_nodes.ros import addresses

SETTINGS = ("ROS_LOCALHOST_ONLY", "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({}, "has ROS_DOMAIN_ID 7, and is reached by multicast or is in ROS_STATIC_PEERS (empty)"),
        ({"ROS_LOCALHOST_ONLY": "1"}, "is on this machine, since ROS_LOCALHOST_ONLY is 1"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, "discovery is off"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "r2"}, "or in ROS_STATIC_PEERS (r2)"),
        ({"ROS_DISCOVERY_SERVER": "base:11811"}, "uses the discovery server base:11811"),
    ],
)
def test_the_advice_follows_the_settings(variables, advice, monkeypatch):
    monkeypatch.setattr(addresses, "addresses", lambda: {"an address"})
    for name, value in {**dict.fromkeys(SETTINGS, ""), "ROS_DOMAIN_ID": "7", **variables}.items():
        monkeypatch.setenv(name, value)
    assert advice in addresses.discovery_advice()


@pytest.mark.parametrize(
    ("before", "after", "connected", "needed"),
    [
        ("", "a", True, "a"),
        ("a", "b", True, "b"),
        ("a", "", False, ""),
        ("a", "a", False, ""),
        ("a", "ab", True, ""),
        ("a", "ab", False, "b"),
    ],
)
def test_only_an_address_that_is_new_and_of_use_is_needed(before, after, connected, needed, monkeypatch):
    monkeypatch.setattr(addresses, "addresses", iter([set(before), set(after)]).__next__)
    assert addresses.AddressWatch().needed(lambda: connected) == set(needed)


@pytest.mark.ros
def test_an_agent_joins_with_a_late_address_and_with_a_new_one_and_keeps_its_stop_and_input(bench, tmp_path):
    files = bench.split(consensus([0, 6], graph="path", average=True, deadline=1, rate=20))
    view = tmp_path / "view.json"

    def seen(name, key):
        return json.loads(view.read_text())[name].get(key) if view.exists() else None

    def agreed_on(value):
        return [seen(name, "state") for name in files] == [pytest.approx(value)] * 2

    with own_hosts(2) as hosts:

        def on(space):
            return {"prefix": hosts.inside(space), "env": {**os.environ, **WIRED}}

        def readdress(*commands):
            for words in ("address flush dev eth0", *commands):
                subprocess.run(["ip", "-n", hosts.spaces[1], *words.split()], check=True)

        readdress()
        bench.spawn(Path(__file__).with_name("observer.py"), view, *files, **on(hosts.hub))
        operator = bench.sender(**on(hosts.hub))
        bench.spawn("-m", "fxt_nodes.cli.agent", files["a0"], **on(hosts.spaces[0]))
        late = bench.spawn("-m", "fxt_nodes.cli.agent", files["a1"], **on(hosts.spaces[1]))
        bench.until(lambda: "this machine has no network address" in late.log.read_text())
        readdress("address add 10.213.0.2/24 dev eth0", "route add 224.0.0.0/4 dev eth0")
        bench.until(lambda: agreed_on(3))

        operator.say("/a1/value 24")
        bench.until(lambda: agreed_on(12))
        operator.say("stop true")
        bench.until(lambda: seen("a1", "phase") == "emergency_stop" and "sent on emer" in operator.log.read_text())
        # The stop's publisher is out of reach at first, so only the agent's own memory can hold it.
        readdress("address add 10.214.0.2/24 dev eth0")
        bench.until(lambda: "from before the address changed" in late.log.read_text())
        readdress("address add 10.213.0.3/24 dev eth0", "route add 224.0.0.0/4 dev eth0")
        bench.until(lambda: late.log.read_text().count("starting again") == 3)
        bench.until(lambda: "emergency stop (latched)" in late.log.read_text().rpartition("starting again")[2])
        operator.say("stop false")
        bench.until(lambda: seen("a1", "settled") == "True")
        assert agreed_on(12)
        bench.end(late)
