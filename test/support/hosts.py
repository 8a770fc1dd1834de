"""Network namespaces as machines, on links with an MTU of 1,500 that can lose packets."""

import contextlib
import itertools
import json
import os
import shutil
import subprocess

from support.commands import need

# Shared memory would go around the packet filter.
WIRED = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    "FXT_CONFINED": "",
}
_NETWORKS = itertools.count()


class Hosts:
    """Namespaces on a bridge in one more. None has a way out, and the host's own network is not touched."""

    def __init__(self, count):
        stem = f"fxt{os.getpid()}x{next(_NETWORKS)}"
        self.hub = f"{stem}hub"
        self.spaces = [f"{stem}n{i}" for i in range(count)]
        self.addresses = [f"10.213.0.{i + 1}" for i in range(count)]

    def build(self):
        def ip(space, words):
            subprocess.run(["ip", "-n", space, *words.split()], check=True)

        ip(self.hub, "link add eth0 type bridge mcast_snooping 0")
        for i, space in enumerate(self.spaces):
            subprocess.run(["ip", "netns", "add", space], check=True)
            ip(self.hub, f"link add port{i} type veth peer name eth0 netns {space}")
            ip(self.hub, f"link set port{i} master eth0 up")
        for space, address in zip([*self.spaces, self.hub], [*self.addresses, "10.213.0.100"], strict=True):
            for words in (f"addr add {address}/24 dev eth0", "link set eth0 mtu 1500 up", "link set lo up"):
                ip(space, words)
            ip(space, "route add 224.0.0.0/4 dev eth0")

    def filter(self, loss, sides=None, *, fragments=True):
        """Lose this share of the packets between hosts, and all of those between sides.

        The rules come before the kernel's reassembly, so they drop single fragments, as a radio does. Without
        ``fragments`` they drop every one, which is the effect of a full reassembly buffer.
        """
        sides, chance = sides or "a" * len(self.spaces), f"numgen random mod 1000 < {round(1000 * loss)}"
        for i, space in enumerate(self.spaces):
            rules = [
                f"ip saddr {address} {chance if sides[i] == sides[j] else ''} drop"
                for j, address in enumerate(self.addresses)
                if i != j and (loss or sides[i] != sides[j])
            ]
            if not fragments:
                rules.append("ip frag-off & 0x3fff != 0 drop")
            chain = "\n".join(["type filter hook prerouting priority -450;", *rules])
            script = f"flush ruleset\ntable ip faults {{\nchain arriving {{\n{chain}\n}}\n}}\n"
            subprocess.run([*self.inside(space), "nft", "-f", "-"], input=script, text=True, check=True)

    @staticmethod
    def inside(space):
        """Return what to put before a command to run it on a host."""
        return ["ip", "netns", "exec", space]

    def sent(self):
        """Return the bytes that each host has sent, by the counters at the other end of its link."""
        links = json.loads(subprocess.check_output(["ip", "-n", self.hub, "-json", "-statistics", "link"]))
        received = {link["ifname"]: link["stats64"]["rx"]["bytes"] for link in links}
        return [received[f"port{i}"] for i in range(len(self.spaces))]


@contextlib.contextmanager
def own_hosts(count):
    need(shutil.which("ip") and shutil.which("nft"), "iproute2 or nftables is missing", "FXT_REQUIRE_NETNS")
    made = Hosts(count)
    attempt = subprocess.run(["ip", "netns", "add", made.hub], capture_output=True, check=False)
    need(attempt.returncode == 0, "there is no privilege to make network namespaces", "FXT_REQUIRE_NETNS")
    try:
        made.build()
        yield made
    finally:
        for space in (*made.spaces, made.hub):
            subprocess.run(["ip", "netns", "delete", space], capture_output=True, check=False)
