"""The agents of this package on a case study, to draw over the paper's continuous flow."""

from __future__ import annotations

from typing import Any

import numpy as np

from fxt_nodes.design.design import make_design
from fxt_nodes.reproduce.study import Series, distances
from fxt_nodes.scenario import examples, reader
from fxt_nodes.sim.simulator import Simulator


def error_curve(agents: list[dict[str, Any]], keys: dict[str, Any], solution: np.ndarray) -> Series:
    """Simulate the agents on a ring, and return the distance of their stacked states from the solution."""
    content = {**keys, "graph": "ring", "agents": {f"agent{i + 1}": agent for i, agent in enumerate(agents)}}
    scenario = reader.loads(examples.dump(content))
    trace = Simulator(make_design(scenario)).run()
    tables = [trace.table(agent) for agent in range(len(scenario.names))]
    states = np.hstack([rows[:, 1 : 1 + rows.shape[1] // 2] for rows in tables])
    step = "" if scenario.options.sampling == "line" else ", plain step"
    return Series(f"agents at {scenario.options.rate:g} Hz{step}", tables[0][:, 0], distances(states, solution))
