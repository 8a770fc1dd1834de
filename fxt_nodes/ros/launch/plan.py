"""The one plan of processes behind ``fxt run`` and the launch files."""

from __future__ import annotations

import math
import os
import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path

from fxt_nodes import settings
from fxt_nodes.agent.config import Topics
from fxt_nodes.design.design import Design
from fxt_nodes.design.parameter_file import NodeOptions, NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.problems.interfaces import PlantTopics
from fxt_nodes.problems.model import ScenarioModel
from fxt_nodes.problems.timeline import World
from fxt_nodes.process import check_scheduling
from fxt_nodes.report.trace import check_size
from fxt_nodes.ros import confinement
from fxt_nodes.ros.names import team_namespace
from fxt_nodes.settings import setting
from fxt_nodes.world.plants import Injection, Integrator

# Localhost discovery reaches 32 processes; some are left for the monitor, a plant and tools.
MAX_PROCESSES = 24
MOST_AGENTS, TICKS_A_CPU = 250, 1500  # as benchmarks/capacity.py found
LEAN_ABOVE = 64  # agents, beyond which they share endpoints and have no services, since discovery would take minutes


@dataclass(frozen=True)
class RunOptions:
    """How a scenario is run. They are flags of ``fxt run`` and arguments of the launch files."""

    namespace: str = setting("", "ROS namespace of the whole team")
    per_process: int = setting(0, "Agents in each process; 0 is one each, or more in a large team", low=0)
    plant: str = setting(
        "builtin",
        "Where the plants are: in the agents, in a plant node started with them, or outside",
        choices=("builtin", "node", "external"),
    )
    use_sim_time: bool = setting(False, "Follow /clock, which the plant node publishes if there is one")
    speed: float = setting(1.0, "How many times faster than real time the plant node's /clock runs", above=0, high=100)
    allow_remote: bool = setting(False, "Let ROS traffic leave this machine")
    wait: float = setting(60.0, "Time allowed for the team to assemble, s", above=0)
    priority: int = setting(0, "Real-time priority of the agents, 1 to 99, where permitted", low=0, high=99)
    cpus: str = setting("", "CPUs to keep the agents on, such as 0,1, where permitted")

    def __post_init__(self) -> None:
        team_namespace(self.namespace)
        check_scheduling(self.priority, self.cpus)
        if self.speed != 1 and not (self.use_sim_time and self.plant == "node"):
            raise settings.SettingError(
                "speed", "needs the plant node's clock. Also choose that plant and simulated time."
            )

    def environment(self) -> dict[str, str]:
        """Return the variables that keep traffic on this machine, unless the user allows otherwise."""
        return {} if self.allow_remote else confinement.request()


@dataclass(frozen=True)
class Process:
    label: str
    program: str  # agent or plant
    arguments: tuple[str, ...]
    parameters: dict[str, bool | float] = field(default_factory=dict)  # over those of its files


@dataclass(frozen=True)
class LaunchPlan:
    team: str
    first: list[Process]
    later: dict[str, Process]  # how to start each agent that an event starts or kills; its label is its name
    warnings: list[str]


def make_plan(design: Design, options: RunOptions, folder: Path, *, monitored: bool = True) -> LaunchPlan:
    """Write each agent's parameter file into ``folder``, and say which processes to start."""
    scenario = design.scenario
    check_size(scenario)
    # A name of its own keeps two runs of one scenario apart.
    design = replace(design, team=scenario.options.team or secrets.token_hex(6))
    names, groups = scenario.names, World(scenario).groups()
    if not groups:
        raise InputError(f"{scenario.source}: events: every agent starts late. Let at least one be there at first.")
    hops = {agent: reach for group, team in groups for reach in [team.graph.reach()] for agent in group}
    node = NodeOptions(obey_monitor=monitored)
    for i, name in enumerate(names):
        config = design.config(i, external=options.plant != "builtin")
        if i in hops:
            awaited = tuple(names[j] for j in scenario.graph.neighbors[i] if j in hops and j not in scenario.optional)
            config = replace(config, start_with=awaited, start_hops=hops[i], start_timeout=2 * options.wait)
        NodeSettings(config, node, design.injection(i)).write(folder / f"{name}.yaml")

    common = ("--namespace", options.namespace or "/", "--parent", str(os.getpid()))
    timing = {"use_sim_time": True} if options.use_sim_time else {}

    lean = len(names) > LEAN_ABOVE

    def host(agents: list[int], **overrides: bool | float) -> Process:
        label = names[agents[0]] + (f"..{names[agents[-1]]}" if len(agents) > 1 else "")
        files = [str(folder / f"{names[i]}.yaml") for i in agents]
        flags = ["--priority", str(options.priority), f"--cpus={options.cpus}", *(["--lean"] if lean else [])]
        return Process(label, "agent", (*files, *common, *flags), {**timing, **overrides})

    # A kill must take nobody else with it.
    mortal = sorted({event.agents[0] for event in scenario.events if event.kind in ("kill", "start")})
    rest = [i for i in range(len(names)) if i not in mortal]
    processes = min(MAX_PROCESSES - len(mortal), _cpus() if lean else MAX_PROCESSES)
    size = options.per_process or math.ceil(len(rest) / max(processes, 1)) or 1
    packs = [rest[k : k + size] for k in range(0, len(rest), size)]
    if len(packs) + len(mortal) > MAX_PROCESSES + 6 and not options.allow_remote:
        raise InputError(
            f"per_process: {len(packs) + len(mortal)} processes are more than localhost discovery reaches. Put more "
            "agents in each, and kill or start fewer, since each of those has a process to itself."
        )
    first = [host(pack) for pack in packs] + [host([i]) for i in mortal if i in hops]
    if options.plant == "node":
        clock = ("--clock", str(options.speed)) if options.use_sim_time else ()
        first.append(Process("plant node", "plant", (scenario.source, *common, *clock)))
    killed = {event.agents[0] for event in scenario.events if event.kind == "kill"}
    later = {names[i]: host([i], start_timeout=0.0, resumed=i in killed) for i in mortal}
    return LaunchPlan(design.team, first, later, _warnings(scenario, options))


def simulated_plants(scenario: ScenarioModel) -> dict[str, tuple[PlantTopics, Integrator, Topics]]:
    """Return the plants of the plant node, by their agents' names."""
    seed, usual, make = scenario.options.seed, scenario.problem.topics, scenario.problem.plant
    return {
        name: (usual, make(data, scenario.plant, Injection(seed, i, scenario.disturbance)), scenario.topics[i])
        for i, (name, data) in enumerate(zip(scenario.names, scenario.data, strict=True))
        if data.needs_plant
    }


def _warnings(scenario: ScenarioModel, options: RunOptions) -> list[str]:
    warnings = [] if options.allow_remote else [confinement.caveat()]
    if len(scenario.names) > MOST_AGENTS:
        warnings.append(
            f"{len(scenario.names)} agents are more than the {MOST_AGENTS} that are known to work on DDS. They may not "
            "assemble in the time allowed; raise wait, or use fxt sim."
        )
    ticks, cpus = sum(scenario.rates) * options.speed, _cpus()
    if ticks > TICKS_A_CPU * cpus:
        warnings.append(
            f"the team asks for {ticks:.0f} ticks a second of {cpus} CPU(s), and about {TICKS_A_CPU} each are known to "
            "work. The agents may not hold their rate; lower it, or use fxt sim."
        )
    return list(filter(None, warnings))


def _cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
