"""Stores in pieces and messages in fragments, over links that are modelled here and not by the simulator."""

import random
from collections import deque

import numpy as np
import pytest

from fxt_nodes.agent import packets, pieces, wire
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.design.crossings import passage, transfer
from fxt_nodes.design.forecast import Channel
from fxt_nodes.world.network import FaultyLink, Network


class Star:
    """The store of a hub, and those of its two neighbours. Each way, a link loses runs of packets and has a delay."""

    def __init__(self, loss=0.0, burst=1, delay=0, seed=0):
        self.stores, self.links, self.sent = {}, {}, 0
        self._rng, self._chances = random.Random(seed), Network(loss, burst).loss_chances()
        neighbors, incarnations = {"hub": ("a", "b"), "a": ("hub",), "b": ("hub",)}, {"hub": 1.0, "a": 2.0, "b": 3.0}
        for name, others in neighbors.items():
            table = NeighborTable(AgentConfig(name=name, neighbors=others), incarnations[name], (0, 0), print)
            header = [wire.FORMAT, 7.0, wire.identifier(name), incarnations[name]]
            self.stores[name] = pieces.PiecedStore(header, table, 1)
            for other, link in table.links.items():
                link.incarnation, link.up = incarnations[other], True
                self.stores[name].link_changed(link)
                self.links[name, other] = deque([None] * delay)
        self._lost = {ends: self._rng.random() < loss for ends in self.links}
        self.hub = self.stores["hub"]

    def tick(self):
        messages = {name: store.message() for name, store in self.stores.items()}
        assert all(len(message or ()) <= packets.PACKET for message in messages.values())
        self.sent += messages["hub"] is not None
        for (sender, receiver), line in self.links.items():
            lost = self._lost[sender, receiver] = self._rng.random() < self._chances[self._lost[sender, receiver]]
            line.append(None if lost else messages[sender])
            if message := line.popleft():
                self.stores[receiver].heard(sender, message)

    def payloads(self, name):
        return self.stores[name].replicas["hub"].payloads

    def ticks_until(self, condition):
        for ticks in range(1, 3000):
            self.tick()
            if condition():
                return ticks
        raise AssertionError("the payload never came")


def numbers(count, seed=0):
    return np.random.default_rng(seed).normal(size=count).tolist()


def test_only_what_is_lost_or_changed_is_sent_again():
    star, payload = Star(loss=0.1), numbers(7800)
    star.hub.post(1, payload, reader="a")
    for _ in range(200):
        star.tick()
    assert star.payloads("a")[1] == payload
    assert 1 not in star.payloads("b")
    assert star.stores["b"].replicas["hub"].version == star.hub.version
    assert 61 <= star.sent < 80  # 61 messages hold it, and a tenth are lost
    star.sent, payload = 0, [*payload[:300], -0.0, *payload[301:]]
    star.hub.post(1, payload, reader="a")
    for _ in range(50):
        star.tick()
    assert star.payloads("a")[1] == payload
    assert star.sent < 6


@pytest.mark.parametrize("seed", range(4))
def test_payloads_that_change_at_every_tick_arrive_together_and_keep_coming(seed):
    star, seen = Star(loss=0.2, delay=seed, seed=seed), {"a": set(), "b": set()}
    for tick in range(1, 300):
        star.hub.post(1, [float(tick)] * (500 + tick % 40), reader="a")
        star.hub.post(2, [float(tick)] * 200)
        star.hub.post(3, [1.0] * (tick % 2), reader="a", urgent=True)
        star.tick()
        for name, ticks in seen.items():
            held = {*star.payloads(name).get(1, ()), *star.payloads(name).get(2, ())}
            assert len(held) <= 1
            ticks |= held
    assert min(map(len, seen.values())) > 8


@pytest.mark.parametrize("forgetful", ["a", "hub"])
def test_a_link_that_only_one_end_saw_go_down_gets_the_whole_store_again(forgetful):
    star, payload = Star(loss=0.1), numbers(1000)
    for name, store in star.stores.items():
        store.post(0, payload if name == "hub" else [1.0])
    for _ in range(60):
        star.tick()
    store = star.stores[forgetful]
    link = store.replicas["hub" if forgetful == "a" else "a"].link
    for link.up in (False, True):
        store.link_changed(link)
    star.ticks_until(lambda: star.payloads("a") == {0: payload} and star.hub.replicas["a"].payloads == {0: [1.0]})


def test_a_new_reader_gets_the_payload_and_the_old_one_drops_it():
    star, payload = Star(), numbers(1000)
    for reader, other in ("ab", "ba"):
        star.hub.post(1, payload, reader=reader)
        star.ticks_until(lambda reader=reader: star.payloads(reader).get(1) == payload)
        assert not star.payloads(other).get(1)


def test_no_wrong_number_raises_or_gets_into_a_payload():
    rng, payload = random.Random(0), numbers(200)
    for _ in range(300):
        star = Star()
        star.hub.post(1, payload, reader="a")
        for _ in range(3):
            message = star.hub.message()
            place = rng.choice([rng.randrange(16), rng.randrange(len(message))])
            message[place] = rng.choice([0, -1, 0.5, 3, -1e9, 1e9, 1e99, np.nan])
            star.stores["a"].heard("hub", message[: rng.choice([None, None, place])])
        assert star.payloads("a") in ({}, {1: payload})


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "burst", "delay"), [(0.1, 1, 0), (0.3, 1, 4), (0.1, 5, 1)])
@pytest.mark.parametrize("reader", ["a", ""])
def test_a_transfer_is_late_no_more_often_than_the_promise_allows(loss, burst, delay, reader):
    channel, risk, payload = Channel(1 + delay, Network(loss, burst).loss_chances()), 0.05, numbers(10 * 128 - 30)
    allowed = passage(channel, 1, risk) + transfer(channel, 1, 10, risk, one_reader=bool(reader))
    taken = []
    for seed in range(100):
        star = Star(loss, burst, delay, seed)
        star.hub.post(1, payload, reader=reader)
        taken.append(star.ticks_until(lambda star=star: star.payloads("a").get(1) == payload))
    assert np.quantile(taken, 1 - risk) <= allowed < 8 * max(taken)


def _state(sequence, size):
    return [wire.FORMAT, 7.0, 8.0, 9.0, *[float(sequence)] * (size - 4)]


@pytest.mark.parametrize("mixing", [False, True])
def test_fragments_come_together_as_often_as_the_promise_assumes(mixing):
    network, count, rng = Network(loss=0.1), 12, random.Random(0)
    reassembly, last, whole = packets.Reassembly(mixing=mixing), 0.0, 0
    for sequence in range(1, 1001):
        for fragment in packets.cut(_state(sequence, count * packets.FRAGMENT)):
            assert len(fragment) <= packets.PACKET
            if rng.random() > network.loss and (message := reassembly.take(fragment)):
                assert len(message) == count * packets.FRAGMENT
                assert last < min(message[wire.SEQUENCE :])
                assert mixing or message == _state(sequence, len(message))
                last, whole = message[wire.SEQUENCE], whole + 1
    assert 1 - whole / 1000 == pytest.approx(network.for_messages(count, mixing=mixing).loss, abs=0.04)


@pytest.mark.parametrize(("size", "count"), [(160, 1), (161, 2), (3000, 20)])
def test_the_simulator_loses_a_message_with_any_of_its_packets(size, count):
    link = FaultyLink(Network(loss=0.05), 0.01, "seed")
    arrived = link.deliver(0.0, [_state(1, size)] * 2000)
    assert len(arrived) / 2000 == pytest.approx(0.95**count, abs=0.025)
