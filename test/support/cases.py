"""The runs that are tested both through launch_testing and through fxt run."""

from dataclasses import dataclass, field

from fxt_nodes import settings
from fxt_nodes.scenario.examples import Recipe
from support.grids import passing_cloud
from support.scenarios import SINE, consensus, shipped


@dataclass
class Case:
    name: str
    launch_file: str
    arguments: dict = field(default_factory=dict)  # of the launch file
    scenario: dict = None
    converges: bool = True
    killed: int = 0
    settles_after: float = 0.0

    def content(self):
        return self.scenario or settings.build(Recipe, self.arguments).scenario(self.launch_file)

    def flags(self):
        given = {key: value for key, value in self.arguments.items() if self.scenario or key == "per_process"}
        return [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]

    def verify(self, report):
        assert report["converged"] is self.converges, report
        assert list(report["agents"]) == list(self.content()["agents"]), report
        if self.converges:
            assert report["settling_time"] > self.settles_after, report
        else:
            assert report["status"] == "not_converged", report
            assert report["error"] > 5 * report["tolerance"], report

    def __repr__(self):
        return self.name


def recipe(problem, topology, agents, converges=True, **arguments):
    """Each is under the launch files' sine disturbance of amplitude 0.5."""
    arguments = {"topology": topology, "agents": agents, "duration": 4, **arguments}
    name = f"{problem}-{topology if topology.isalpha() else 'links'}" + ("" if converges else "-control")
    return Case(name, problem, arguments, converges=converges)


def eventful(name, duration, events, scenario="case4", **keys):
    last = max(event["at"] for event in events)
    content = shipped(scenario, duration=duration, events=events)
    if scenario == "case4":  # the exact solver needs few ticks
        content["rate"] = 50
    return Case(name, "scenario", {}, content, settles_after=last, **keys)


ONE_WAY = [["a0", "a1"], ["a1", "a2"], ["a2", "a3", -1], ["a3", "a1", -1]]
ROUGH = {"disturbance": SINE, "network": {"loss": 0.2}, "rate": 50, "duration": 6, "tolerance": 0.01}
CASES = [
    recipe("consensus", "ring", 6),
    recipe("consensus", "star", 4, protocol="exponential"),
    recipe("consensus", "[[agent1, agent2], [agent2, agent3, 0.5]]", 3, loss=0.2, delay=0.02),
    recipe("consensus", "ring", 6, converges=False, protocol="linear", per_process=3),
    recipe("linear_equations", "complete", 4),
    recipe("linear_equations", "grid", 4, deadline=3),
    recipe("dispatch", "path", 4, gain=20, spread=80),
    recipe("dispatch", "random", 6, deadline=3, spread=80, per_process=2),
    eventful("kill-and-restart", 12, [{"at": 1, "kill": "gen2"}, {"at": 2.5, "start": "gen2"}], killed=1),
    eventful("reverse-start", 24, [{"at": 5 * k, "start": f"gen{4 - k}"} for k in (1, 2, 3)]),
    eventful("demand-change", 6, [{"at": 3, "agent": "gen1", "set": {"demand": 75}}]),
    eventful(
        "partition",
        6,
        [
            {"at": at, action: link}
            for at, action in ((1, "cut"), (4, "heal"))
            for link in (["gen1", "gen2"], ["gen3", "gen4"])
        ],
    ),
    Case("case3", "scenario", {}, shipped("case3", duration=3.5)),
    eventful("flow-kill", 12, [{"at": 1, "kill": "gen2"}, {"at": 1.5, "start": "gen2"}], "case4_flow", killed=1),
    eventful("flow-late-start", 12, [{"at": 1, "start": "c"}], "case3"),
    eventful("flow-demand-change", 3, [{"at": 1, "agent": "gen1", "set": {"demand": 75}}], "case4_flow"),
    eventful(
        "flow-partition",
        4.5,
        [
            {"at": at, action: link}
            for at, action in ((0.5, "cut"), (2.5, "heal"))
            for link in (["gen1", "gen2"], ["gen3", "gen4"])
        ],
        "case4_flow",
    ),
    Case("directed", "scenario", {}, consensus([6, 2, 3, 4], graph=ONE_WAY, directed=True, **ROUGH)),
    Case(
        "deadline",
        "hil",
        {"plant": "node"},
        consensus([6, 2, -3], plant={"lag": 0.05}, deadline=4, duration=4, tolerance=1e-3),
    ),
    Case("heading", "scenario", {}, shipped("heading", duration=4)),
    Case("microgrid", "hil", {"plant": "node", "per_process": 2}, passing_cloud(), settles_after=3),
    Case("hexagon", "hil", {"plant": "node", "per_process": 3}, shipped("hexagon", duration=28), settles_after=5),
]
