"""The time that robots need. The distances are computed; what crowding adds to them is estimated from trials."""

from __future__ import annotations

from fxt_nodes.problems.interfaces import Promise, Situation


def promise(situation: Situation) -> Promise:
    return Promise(reasons=["no forecast covers robots"], rate_helps=False)
