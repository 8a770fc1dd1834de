"""``fxt sim``"""

from __future__ import annotations

import argparse

from fxt_nodes.cli import outputs
from fxt_nodes.process import Stop
from fxt_nodes.report.outcome import judge, live_error
from fxt_nodes.report.summary import progress
from fxt_nodes.sim.simulator import Simulator

add_arguments = outputs.add_arguments


def main(args: argparse.Namespace) -> int:
    design = outputs.prepare(args)
    simulator, stop = Simulator(design), Stop()
    with progress(design.scenario.options.duration) as show:

        def keep_going(now: float) -> bool:
            show(now, lambda: live_error(simulator.world, simulator.states()))
            return not stop()

        trace = simulator.run(keep_going)
    return outputs.deliver(judge(design, trace), args)
