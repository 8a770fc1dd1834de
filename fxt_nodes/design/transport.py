"""How long a team's messages are, and how they are fitted to the network's packets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fxt_nodes.agent import packets, wire
from fxt_nodes.agent.config import Transport
from fxt_nodes.agent.law import Law
from fxt_nodes.world.network import Network

if TYPE_CHECKING:
    from fxt_nodes.design.design import Design

FRAME = 30  # numbers that go with a payload: the message's header and the tree's, and the short payloads beside it
# Packets a tick where no loss is declared. The longest summary then takes four ticks. With more, a tick has more to do,
# and a loss that was not declared spoils more messages.
_LOSSLESS_BURST = 16
_LONGEST_REST = 5  # ticks; it saves four fifths of the packets, and a restarted neighbour waits that long anyway
# Messages in each timeout at rest, for loss that was not declared. At 10%, ten in a row are lost once in 1e10.
_MESSAGES_AT_REST = 10
_BEACONING_MESSAGES_AT_REST = 5  # fewer will do for a law that steers by its beacons, since a dropped link only warns


def law_of(design: Design) -> Law:
    """Return one agent's law. What it tells its neighbours has the same size at every agent."""
    return design.scenario.problem.laws[design.scenario.designer.form][design.solver](design.config(0))


def state_lengths(design: Design, *, shortened: bool) -> list[int]:
    """Return the numbers in each agent's state message. ``shortened`` leaves the state out of one that is long."""
    law, lengths = law_of(design), []
    for data, links in zip(design.data, design.links, strict=True):
        needed = wire.HEADER + law.shared_size + len(links) * (wire.ENTRY_HEADER + law.direct_size)
        whole = needed + data.state_size
        lengths.append(needed if shortened and whole > packets.PACKET else whole)
    return lengths


def state_network(design: Design) -> Network:
    """Return the declared faults as the longest state message feels them."""
    network = design.scenario.network
    if design.solver == "plugin" or not network.loss:
        return network
    return network.for_messages(packets.count(max(state_lengths(design, shortened=True))), mixing=True)


def transport(design: Design, silence: float) -> Transport:
    """``silence`` is the longest that the declared faults cause, in seconds, between messages sent at every tick."""
    if design.solver == "plugin":  # its messages may need to arrive as they were sent
        return Transport()
    burst = 1 if design.scenario.network.loss else _LOSSLESS_BURST
    return Transport(burst if _needs_cutting(design) else 0, _rest_ticks(design, silence))


def _needs_cutting(design: Design) -> bool:
    scenario, law = design.scenario, law_of(design)
    if max(state_lengths(design, shortened=False)) > packets.PACKET:
        return True
    if law.beacons or (design.unsettled and design.solver != "exact"):
        return False  # there is no spanning tree
    # Evidence of settling holds up to the greatest, the least and the sum of each number that the agents exchange.
    evidence = 3 * max(law.shared_size, law.direct_size)
    payload = max(scenario.designer.payload_sizes(scenario)) if design.solver == "exact" else evidence
    return FRAME + 3 * max(map(len, design.links)) + payload > packets.PACKET


def _rest_ticks(design: Design, silence: float) -> int:
    """Only the exact solver's agents steer without state messages."""
    scenario = design.scenario
    if design.solver != "exact" or design.unsettled or scenario.designer.times_its_links:
        return 1
    latency = scenario.network.delay + scenario.network.jitter
    messages = _BEACONING_MESSAGES_AT_REST if law_of(design).beacons else _MESSAGES_AT_REST
    needed = max(silence - latency, messages / min(scenario.rates))
    return max(min(int((design.neighbor_timeout - latency) / needed + 1e-9), _LONGEST_REST), 1)
