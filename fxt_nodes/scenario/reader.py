"""From a scenario file to a checked :class:`Scenario`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from fxt_nodes import settings
from fxt_nodes.errors import InputError
from fxt_nodes.files import read_text
from fxt_nodes.problems import PROBLEMS
from fxt_nodes.problems.base import Problem, vector
from fxt_nodes.protocols.config import (
    GAINS_USED,
    AgentConfig,
    Data,
    Gains,
    PlantTraits,
    Robot,
    check_name,
    namespace_of,
)
from fxt_nodes.scenario import document
from fxt_nodes.scenario.document import Entry
from fxt_nodes.scenario.graphs import MAX_EDGES, Graph, Topology
from fxt_nodes.scenario.model import Clocks, Event, Options, Scenario
from fxt_nodes.settings import Rule
from fxt_nodes.sim.disturbances import KEYS_USED, Disturbance
from fxt_nodes.sim.network import Network

T = TypeVar("T")

VERSION = 1
MAX_AGENTS = 5000
MAX_EVENTS = 10_000
_OPTIONS = [key for key, _ in settings.fields(Options)]
_KEYS = ["problem", "graph", "agents", *_OPTIONS, "protocol", "disturbance", "network", "plant", "clocks", "events"]
_ACTIONS = ("kill", "start", "restart", "cut", "heal", "set")


def shipped_folder() -> Path:
    """Return the folder of shipped scenarios: in a checkout, or under the prefix of a pip or colcon install."""
    here = Path(__file__).resolve()
    folders = [here.parents[2] / "config"] if (here.parents[2] / "package.xml").exists() else []
    folders += [prefix / "share/fxt_nodes/config" for prefix in (*here.parents[2:6], Path(sys.prefix))]
    return next((folder for folder in folders if folder.is_dir()), folders[-1])


def locate(name: str) -> Path:
    """Return the file that a path, or the name of a shipped scenario, stands for."""
    path = Path(name).expanduser()
    shipped = {file.stem: file for file in sorted(shipped_folder().glob("*.yaml"))}
    stem = name.removeprefix("config/").removesuffix(".yaml").lower()
    if stem in shipped and not path.is_file():
        return shipped[stem]
    if not path.exists():
        raise InputError(f"{name}: no such file or shipped scenario. {settings.suggest(stem, list(shipped))}")
    return path


def load(name: str | Path) -> Scenario:
    path = locate(str(name))
    return loads(read_text(path, document.MAX_BYTES), str(path))


def loads(text: str, source: str = "scenario") -> Scenario:
    root = document.parse(text, source)
    for key, entry in root.pairs("{problem: consensus, graph: ring, agents: ...}").items():
        # Before the other keys, which a newer format may have added to.
        if settings.normal(key) == "version" and entry.read(Rule(low=1).whole) > VERSION:
            entry.fail(f"this release reads version {VERSION} only. Upgrade fxt_nodes.")
    special = sorted({key for problem in PROBLEMS.values() for key in problem.keys})
    top = root.keys(_KEYS + special, required=("problem", "graph", "agents"))
    kind = PROBLEMS[top["problem"].read(Rule(choices=tuple(PROBLEMS)).text)]
    for key in special:
        if key in top and key not in kind.keys:
            top[key].fail(f"does not apply to {kind.name}. Remove it.")
    if "protocol" in top and "deadline" in top:
        top["deadline"].fail("chooses the gains, and so does protocol. Keep one of the two.")
    problem = kind.from_entries(top)

    agents = _agents(top["agents"])
    names = tuple(agents)
    find = _finder(names)
    entries = [entry.keys([*problem.agent_keys, "rate"], problem.required) for entry in agents.values()]
    data = problem.read_agents(list(agents.values()), entries, top, find)
    options = _options(root, top, problem)
    graph = _graph(top["graph"], names, find, options.seed)
    robot, plant = _hardware(root, top)
    events = top["events"].items("[{at: 1, kill: b}]") if "events" in top and top["events"].plain() else []
    if len(events) > MAX_EVENTS:
        top["events"].fail(f"there are more than the limit of {MAX_EVENTS}. Use fewer.")
    happenings = [event for entry in events for event in _events(entry, find, graph, problem, data)]
    if "duration" not in top:
        options = replace(options, duration=options.duration + max((event.at for event in happenings), default=0.0))
    return Scenario(
        source=source,
        problem=problem,
        options=options,
        names=names,
        data=data,
        rates=tuple(root.build(AgentConfig, _only(own, "rate"), rate=options.rate).rate for own in entries),
        graph=graph,
        protocol=_of_kind(top["protocol"], Gains, GAINS_USED) if "protocol" in top else Gains(),
        disturbance=_disturbance(top["disturbance"]) if "disturbance" in top else Disturbance(),
        network=top["network"].section(Network) if "network" in top else Network(),
        plant=plant,
        robot=robot,
        clocks=top["clocks"].section(Clocks) if "clocks" in top else Clocks(),
        events=tuple(sorted(happenings, key=lambda event: event.at)),
    )


def _only(entries: dict[str, Entry], *keys: str) -> dict[str, Entry]:
    return {key: entries[key] for key in keys if key in entries}


def _options(root: Entry, top: dict[str, Entry], problem: Problem) -> Options:
    defaults = dict(problem.defaults)
    if "deadline" in top:
        defaults["duration"] = 1.5 * root.build(Options, _only(top, "deadline")).deadline
    return root.build(Options, _only(top, *_OPTIONS), **defaults)


def _agents(entry: Entry) -> dict[str, Entry]:
    agents = entry.pairs("{a: {initial: 0}, b: {initial: 1}}")
    if not 1 <= len(agents) <= MAX_AGENTS:
        entry.fail(f"there are {len(agents)}, and the limit is {MAX_AGENTS}. Give from 1 to {MAX_AGENTS} agents.")
    taken: dict[str, str] = {}
    for name, agent in agents.items():
        try:
            check_name(name)
        except ValueError as error:
            agent.fail(str(error))
        # Their files would collide on a disk that ignores case.
        if (other := taken.setdefault(namespace_of(name).lower(), name)) != name:
            agent.fail(f"cannot be told from the agent '{other}'. Rename one.")
    return agents


def _finder(names: tuple[str, ...]) -> Callable[[Entry], int]:
    places = {name.lower(): i for i, name in enumerate(names)}

    def find(entry: Entry) -> int:
        name = entry.read(Rule().text)
        if name.lower() not in places:
            entry.fail(f"there is no agent {name[:70]!r}. {settings.suggest(name, names)}")
        return places[name.lower()]

    return find


def _link(entry: Entry, find: Callable[[Entry], int], *, weighted: bool) -> tuple[int, int, float]:
    example = "[a, b] or [a, b, 0.5]" if weighted else "[a, b]"
    items = entry.items(example)
    if not 2 <= len(items) <= 2 + weighted:
        entry.fail(f"has {len(items)} items. Write a link as {example}.")
    i, j = sorted(find(item) for item in items[:2])
    if i == j:
        entry.fail("links an agent to itself. Name two agents.")
    return i, j, items[2].read(Rule(low=1e-6, high=1e6).number) if len(items) == 3 else 1.0


def _graph(entry: Entry, names: tuple[str, ...], find: Callable[[Entry], int], seed: int) -> Graph:
    if not entry.is_list:
        keys = (
            entry.keys([key for key, _ in settings.fields(Topology)], ["kind"]) if entry.is_mapping else {"kind": entry}
        )
        topology = entry.build(Topology, keys, seed=seed)
        return entry.read(lambda _: topology.graph(len(names)))
    items = entry.items("")
    if len(items) > MAX_EDGES:
        entry.fail(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph.")
    weights: dict[tuple[int, int], float] = {}
    for item in items:
        i, j, weight = _link(item, find, weighted=True)
        if (i, j) in weights:
            item.fail(f"repeats the link between {names[i]} and {names[j]}. Links go both ways, so list each once.")
        weights[i, j] = weight
    graph = Graph(len(names), tuple((i, j, weight) for (i, j), weight in weights.items()))
    first, *others = graph.components()
    if others:
        apart = ", ".join(names[i] for i in others[0][:8])
        entry.fail(f"is disconnected: {names[first[0]]} cannot reach {apart}. Add a link that joins them.")
    return graph


def _of_kind(entry: Entry, cls: type[T], used: dict[str, tuple[str, ...]]) -> T:
    """Read a section whose keys depend on its kind, refusing any that would have no effect."""
    known = [key for key, _ in settings.fields(cls)]
    keys = {"kind": entry} if isinstance(entry.plain(), str) else entry.keys(known)
    built = entry.build(cls, keys)
    kind = built.kind  # type: ignore[attr-defined]
    for key in keys:
        if key != "kind" and key not in used[kind]:
            keys[key].fail(f"does not apply to the kind '{kind}'. Give {', '.join(used[kind]) or 'a kind'} instead.")
    return built


def _disturbance(entry: Entry) -> Disturbance:
    disturbance = _of_kind(entry, Disturbance, KEYS_USED)
    for size in KEYS_USED[disturbance.kind][:1]:
        if not entry.is_mapping or size not in entry.keys(["kind", *KEYS_USED[disturbance.kind]]):
            entry.fail(f"the key '{size}' is missing. Write {{kind: {disturbance.kind}, {size}: 0.5}}.")
    return disturbance


def _hardware(root: Entry, top: dict[str, Entry]) -> tuple[Robot, PlantTraits]:
    """A robot's lag and noise may stand under ``robot`` or under ``plant``."""
    trait_keys = [key for key, _ in settings.fields(PlantTraits) if key != "external"]
    robot_keys = [key for key, _ in settings.fields(Robot)]
    robot = top["robot"].keys(robot_keys + trait_keys) if "robot" in top else {}
    traits = top["plant"].keys(trait_keys) if "plant" in top else {}
    for key in traits.keys() & robot.keys():
        traits[key].fail("is also given under robot. Keep one.")
    return root.build(Robot, _only(robot, *robot_keys)), root.build(
        PlantTraits, {**traits, **_only(robot, *trait_keys)}
    )


def _events(
    entry: Entry, find: Callable[[Entry], int], graph: Graph, problem: Problem, data: tuple[Data, ...]
) -> list[Event]:
    keys = entry.keys(["at", *_ACTIONS, "agent"], ["at"])
    at = keys["at"].read(Rule(low=0).number)
    actions = [key for key in _ACTIONS if key in keys]
    if len(actions) != 1:
        entry.fail(f"has {len(actions)} actions. Give exactly one of: {', '.join(_ACTIONS)}.")
    action, target = actions[0], keys[actions[0]]
    if action == "set":
        name = problem.input_name
        setting = target.keys([name], [name])[name]
        if "agent" not in keys and not problem.team_input:
            entry.fail(f"the key 'agent' is missing. Say whose {name} changes.")
        if "agent" in keys and problem.team_input:
            keys["agent"].fail(
                f"a {name} goes to the whole team. Remove this key, and name a leader if one should steer."
            )
        agents = [find(keys["agent"])] if "agent" in keys else range(len(data))
        return [Event(at, "set", (i,), vector(setting, problem.input_size(data[i]))) for i in agents]
    if "agent" in keys:
        keys["agent"].fail(f"goes with set only. Name the agent after {action}.")
    if action in ("cut", "heal"):
        i, j, _ = _link(target, find, weighted=False)
        if j not in graph.neighbors[i]:
            target.fail("the graph has no such link. Name two neighbours.")
        return [Event(at, action, (i, j))]
    return [Event(at, kind, (find(target),)) for kind in (("kill", "start") if action == "restart" else (action,))]
