"""What a team sends when each agent has a machine of its own, and whether one Wi-Fi cell can carry that."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent import packets
from fxt_nodes.design.design import Design
from fxt_nodes.design.transport import state_lengths

# Estimates that benchmarks/traffic.py checks against counters, under Fast DDS, which sends each subscriber a copy.
_OVERHEAD = 190  # bytes around the numbers in a packet: Ethernet, IP, UDP, RTPS and CDR
_DISCOVERY = 170  # bytes a second to each other participant
_DIAGNOSTICS = 1200  # bytes a second
_REPORTS = 5  # batches of the trace, and results, a second
# A model of 802.11n with one stream in 20 MHz, not a measurement. A packet crosses the air twice, through the access
# point. A sender's packets share one frame on the way up, and each has its own on the way down.
_FRAME_TIME = 200e-6  # s for contention, preamble and acknowledgement
_BYTE_TIME = 2 * 8 / 65e6  # s


class Traffic(NamedTuple):
    """Bytes a second, from the busiest agent."""

    at_rest: float
    at_work: float  # while the team is not settled, without the topic sweep
    sweep: float  # added while a long payload is on its way
    monitor: float  # added by a monitor on another machine
    airtime: float  # share of a Wi-Fi cell that the whole team takes at work

    def describe(self) -> str:
        text = f"the busiest agent sends {self.at_rest / 1e3:,.1f} kB/s at rest"
        if self.at_work > self.at_rest:
            text += f" and {self.at_work / 1e3:,.1f} at work"
        if self.sweep:
            text += f"; a long summary adds {self.sweep / 1e3:,.1f} while it is sent"
        return f"{text}; a monitor adds {self.monitor / 1e3:,.1f}"

    def warnings(self) -> list[str]:
        if self.airtime <= 1:
            return []
        return [
            f"With a machine for each agent, the team sends about {self.airtime:,.1f} times what one Wi-Fi cell "
            "carries. Lower the rate, use fewer links or agents, or use a wired network."
        ]


def _cost(numbers: int) -> np.ndarray:
    """Return the packets and the bytes of one copy of a message."""
    count = packets.count(numbers)
    return np.array([count, count * _OVERHEAD + 8 * numbers], dtype=float)


def traffic(design: Design) -> Traffic:
    scenario, transport = design.scenario, design.transport
    listeners = Counter(other for links in design.links for other in links)
    others = len(scenario.names) - 1
    lengths = state_lengths(design, shortened=transport.packets_per_tick > 0)
    at_rest, at_work, sweep, monitor = [], [], [], []
    for agent, rate in enumerate(scenario.rates):
        beacons = scenario.designer.beacons(design.solver, rate)
        states, beacon = rate * listeners[agent] * _cost(lengths[agent]), others * _cost(beacons.numbers)
        discovery = np.array([0, others * _DISCOVERY])
        at_rest.append(discovery + states / transport.rest_ticks + beacons.at_rest * beacon)
        at_work.append(discovery + states + beacons.at_work * beacon)
        sweep.append(rate * listeners[agent] * _cost(packets.PACKET)[1])
        size = design.data[agent].state_size
        monitor.append(_DIAGNOSTICS + 2 * _REPORTS * _OVERHEAD + 8 * (rate * (1 + 2 * size) + _REPORTS * size))
    count, size = np.sum(at_work, axis=0)
    return Traffic(
        at_rest=float(np.max(at_rest, axis=0)[1]),
        at_work=float(np.max(at_work, axis=0)[1]),
        sweep=max(sweep) if transport.packets_per_tick == 1 and design.solver == "exact" else 0.0,
        monitor=max(monitor),
        airtime=float(count * _FRAME_TIME + size * _BYTE_TIME),
    )
