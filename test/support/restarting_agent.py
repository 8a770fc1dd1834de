"""An agent's real topics and tick, with a new agent put behind them for each try, so that discovery is done once.

A line on standard input is a try. First comes ``{"b": ..., "answer": ...}``, to which it replies once it has made the
agent, and then ``{"start": ...}``, a time on the machine's steady clock. When the team has settled, it replies with the
seconds after which its plant stayed within the tolerance of the answer. It runs on meanwhile, as its neighbours need.
"""

import json
import math
import secrets
import select
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from rclpy.node import Node

from fxt_nodes import process
from fxt_nodes.design import parameter_file
from fxt_nodes.ros import runtime
from fxt_nodes.ros.nodes.outside import Past
from fxt_nodes.ros.nodes.ports import Ports
from fxt_nodes.ros.nodes.wiring import Wiring
from fxt_nodes.sim.rig import Rig


class RestartingAgent(Node):
    def __init__(self, setup):
        super().__init__("fxt_agent", namespace=setup.agent.name)
        self._setup, self._wiring = setup, Wiring(Ports(self), setup, Past())
        self._start, self._last, self._outside, self._answer = math.inf, None, 0.0, None
        self._work = []
        self.tick_timer = self.create_timer(1 / setup.agent.rate, self._tick, clock=runtime.steady_clock())

    def _obey(self, order):
        self._start, self._last = order.get("start", math.inf), None
        if "b" in order:
            config, wiring = self._setup.agent, self._wiring
            config = replace(config, data=replace(config.data, b=tuple(order["b"])))
            wiring.rig = Rig(config, self._setup.injection, 1 + secrets.randbits(52), built_in=True)
            wiring.agent, self._answer, self._work = wiring.rig.agent, np.array(order["answer"]), []
            print("{}", flush=True)

    def _tick(self):
        if select.select([sys.stdin], [], [], 0)[0]:
            self._obey(json.loads(sys.stdin.readline()))
        now, wiring, config = time.monotonic(), self._wiring, self._setup.agent
        if now < self._start:
            wiring.resume()
            return
        began = time.thread_time()
        wiring.tick(1 / config.rate if self._last is None else now - self._last)
        self._work.append(time.thread_time() - began)
        self._last = now
        if self._answer is None:
            return
        if np.abs(wiring.rig.plant.output - self._answer).max() > config.tolerance:
            self._outside = now
        elif wiring.agent.settled:
            # The plant's output is the one that it will have at the next tick, so it is within a tick after that.
            taken = self._outside + 2 / config.rate - self._start
            rate = len(self._work) / (now - self._start)
            print(json.dumps({"time": taken, "rate": rate, "work": self._work}), flush=True)
            self._answer = None


def main(path):
    stop = process.Stop()
    with runtime.session():
        runtime.spin([RestartingAgent(parameter_file.NodeSettings.from_parameters(parameter_file.read(path)))], stop)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
