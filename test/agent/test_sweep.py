"""A lane of the tree, fed with notes directly."""

import numpy as np
import pytest
from support.live_team import LiveTeam
from support.scenarios import consensus

from fxt_nodes.agent.board import Copy
from fxt_nodes.agent.config import AgentConfig, Place
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.sweep import Sweep
from fxt_nodes.problems.consensus.exact import Mean

UP = 1  # the slot in which the first lane gathers


def gathered(*notes):
    """Return what a root of rank 0, whose own value is 1, makes of its children's notes, and what it rejected."""
    config = AgentConfig("root", neighbors=("left", "right"), tree=Place(size=4))
    table = NeighborTable(config, 1.0, (0, 0), lambda index, up: None)
    sweep = Sweep(config, [1.0, 0.0, 0.0, 1.0], table)
    lane = sweep.lane(lambda parts: [sum(part[0] for part in parts)])
    sweep.below = [Copy(link) for link in table.links.values()]
    for copy, note in zip(sweep.below, notes, strict=True):
        copy.notes[UP] = note
    return lane.gather([1.0]), table.rejected


def note(members, value):
    return [0.0, 0.0, 0.0, float(members), value]


def test_parts_with_different_members_are_merged():
    total, _ = gathered(note(0b0110, 10.0), note(0b1000, 100.0))
    assert (total.members, total.values) == (0b1111, [111.0])


@pytest.mark.parametrize("right", [0b1100, 0b1001], ids=["a sibling's member", "the root itself"])
def test_parts_that_share_a_member_are_not_merged(right):
    assert gathered(note(0b0110, 10.0), note(right, 100.0)) == (None, {})


def test_a_note_that_is_cut_short_is_counted_against_the_network():
    assert gathered(note(0b0110, 10.0), [0.0, 0.0]) == (None, {"bad_sweep": 1})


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
