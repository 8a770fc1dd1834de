"""An all-reduce of the tree, fed with payloads directly."""

import numpy as np
import pytest
from support.live_team import LiveTeam
from support.scenarios import consensus

from fxt_nodes.agent.config import AgentConfig, Place
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.spanning_tree import SpanningTree
from fxt_nodes.agent.store import Replica
from fxt_nodes.problems.consensus.exact import Mean

UP = 1  # the slot in which the first all-reduce goes up


def gathered(*payloads):
    """Return what a root of rank 0, whose own value is 1, makes of its children's payloads, and what it rejected."""
    config = AgentConfig("root", neighbors=("left", "right"), tree=Place(size=4))
    table = NeighborTable(config, 1.0, (0, 0), lambda index, up: None)
    tree = SpanningTree(config, [1.0, 0.0, 0.0, 1.0], table)
    all_reduce = tree.all_reduce(lambda parts: [sum(part[0] for part in parts)])
    tree.below = [Replica(link) for link in table.links.values()]
    for replica, payload in zip(tree.below, payloads, strict=True):
        replica.payloads[UP] = payload
    return all_reduce.reduce([1.0]), table.rejected


def payload(members, value):
    return [0.0, 0.0, 0.0, float(members), value]


def test_parts_with_different_members_are_merged():
    total, _ = gathered(payload(0b0110, 10.0), payload(0b1000, 100.0))
    assert (total.members, total.values) == (0b1111, [111.0])


@pytest.mark.parametrize("right", [0b1100, 0b1001], ids=["a sibling's member", "the root itself"])
def test_parts_that_share_a_member_are_not_merged(right):
    assert gathered(payload(0b0110, 10.0), payload(right, 100.0)) == (None, {})


def test_a_payload_that_is_cut_short_is_counted_against_the_network():
    assert gathered(payload(0b0110, 10.0), [0.0, 0.0]) == (None, {"bad_sweep": 1})


@pytest.mark.parametrize("method", ["merge", "solve", "take"])
def test_a_solvers_own_error_is_named_and_is_no_bad_message(method, monkeypatch):
    def broken(*_):
        raise ZeroDivisionError("a fault of its own")

    team = LiveTeam(consensus([1, 2, 6], average=True, deadline=1))
    with monkeypatch.context() as patch:
        patch.setattr(Mean, method, broken)
        team.run(0.2)
    assert "ZeroDivisionError: a fault of its own" in " ".join(agent.why_unsettled for agent in team.agents.values())
    assert not any(agent._agent.table.rejected for agent in team.agents.values())
    team.set_input("a0", "value", 4)
    team.run(0.2)
    assert np.allclose(team.states(), 4)
    assert not any(agent._agent.troubles() for agent in team.agents.values())
