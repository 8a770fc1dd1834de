"""From a scenario file to a checked :class:`Scenario`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from fxt_nodes import settings
from fxt_nodes.agent.config import TRAIT_KEYS, AgentConfig, PlantTraits, Topics
from fxt_nodes.agent.gains import GAINS_USED, Gains
from fxt_nodes.errors import InputError
from fxt_nodes.files import read_text
from fxt_nodes.graphs.graph import Graph
from fxt_nodes.inputs import document, unmodelled
from fxt_nodes.inputs.document import Entry
from fxt_nodes.problems import PROBLEMS
from fxt_nodes.problems.interfaces import ParsedProblem, Problem, ProblemKeys
from fxt_nodes.problems.model import ScenarioModel
from fxt_nodes.scenario import agents
from fxt_nodes.scenario.events import read_events
from fxt_nodes.scenario.links import read_graph
from fxt_nodes.scenario.plugged import plugged_protocol
from fxt_nodes.settings import Rule
from fxt_nodes.world.conditions import Clocks, Options
from fxt_nodes.world.disturbances import KEYS_USED, DisturbanceModel
from fxt_nodes.world.network import Network

T = TypeVar("T")

VERSION = 1
MAX_AGENTS = agents.MAX_AGENTS
_OPTIONS = [key for key, _ in settings.fields(Options)]
_KEYS = ["problem", "graph", "agents", *_OPTIONS, "protocol", "disturbance", "network", "plant", "clocks", "events"]
_KEYS += ["topics", "directed", *agents.TABLES]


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


def load(name: str | Path) -> ScenarioModel:
    path = locate(str(name))
    return loads(read_text(path, document.MAX_BYTES), str(path), path.parent if path.is_file() else Path())


def loads(text: str, source: str = "scenario", folder: Path = Path()) -> ScenarioModel:
    """``folder`` is where the files that the scenario names are looked for."""
    root = document.parse(text, source, folder)
    for key, entry in root.pairs("{problem: consensus, graph: ring, agents: ...}").items():
        # Before the other keys, which a newer format may have added to.
        if settings.normal(key) == "version" and entry.read(Rule(low=1).whole) > VERSION:
            entry.fail(f"this release reads version {VERSION} only. Upgrade fxt_nodes.")
    unmodelled.refuse(root)
    special = sorted({key for problem in PROBLEMS.values() for key in problem.keys} - set(_KEYS))
    top = root.keys(_KEYS + special, required=("problem", "graph"))
    problem = PROBLEMS[top["problem"].read(Rule(choices=tuple(PROBLEMS)).text)]
    for key in special:
        if key in top and key not in problem.keys:
            top[key].fail(f"does not apply to {problem.name}. Remove it.")
    if "protocol" in top and "deadline" in top:
        top["deadline"].fail("chooses the gains, and so does protocol. Keep one of the two.")
    if "protocol" in top and "solver" in top and root.build(Options, _only(top, "solver")).solver != "flow":
        top["solver"].fail("goes with deadline, and protocol runs the paper's flow. Keep one of the two.")

    listed = agents.read(root, top, problem)
    members, find = listed.members, listed.find
    names, entries = tuple(members), [member.keys for member in members.values()]
    graph = _graph(root, top, problem, names, find)
    parsed = problem.read(ProblemKeys(root, top, [member.entry for member in members.values()], entries, find, graph))
    options = _options(root, top, parsed)
    events = read_events(top["events"], find, graph, problem, parsed.data) if "events" in top else ()
    if "duration" not in top:
        options = replace(options, duration=options.duration + max((event.at for event in events), default=0.0))
    return ScenarioModel(
        source=source,
        problem=problem,
        options=options,
        names=names,
        designer=parsed.designer,
        judge=parsed.judge,
        forecaster=parsed.forecaster,
        data=parsed.data,
        rates=tuple(root.build(AgentConfig, _only(own, "rate"), rate=options.rate).rate for own in entries),
        graph=graph,
        protocol=_protocol(top["protocol"], problem) if "protocol" in top else Gains(),
        disturbance=_disturbance(top["disturbance"]) if "disturbance" in top else DisturbanceModel(),
        network=top["network"].section(Network) if "network" in top else Network(),
        plant=_plant(root, top, parsed),
        clocks=top["clocks"].section(Clocks) if "clocks" in top else Clocks(),
        events=events,
        topics=tuple(_topics(root, top, own) for own in entries),
        notes=listed.notes,
        has_protocol="protocol" in top,
        optional=frozenset(
            i for i, own in enumerate(entries) if "optional" in own and own["optional"].read(Rule().flag)
        ),
    )


def _topics(root: Entry, *sections: dict[str, Entry]) -> Topics:
    known = [key for key, _ in settings.fields(Topics)]
    given = [section["topics"].keys(known) for section in sections if "topics" in section]
    return root.build(Topics, {key: entry for keys in given for key, entry in keys.items()})


def _only(entries: dict[str, Entry], *keys: str) -> dict[str, Entry]:
    return {key: entries[key] for key in keys if key in entries}


def _options(root: Entry, top: dict[str, Entry], parsed: ParsedProblem) -> Options:
    defaults = dict(parsed.defaults)
    if "deadline" in top:
        defaults["duration"] = 1.5 * root.build(Options, _only(top, "deadline")).deadline
    options = root.build(Options, _only(top, *_OPTIONS), **defaults)
    return replace(options, solver="waves") if options.solver == "admm" else options


def _graph(
    root: Entry, top: dict[str, Entry], problem: Problem, names: tuple[str, ...], find: Callable[[Entry], int]
) -> Graph:
    """A problem that takes one-way and negative links says so by having the key ``directed``."""
    directed = "directed" in top and top["directed"].read(Rule().flag)
    if directed and "directed" not in problem.keys:
        top["directed"].fail(
            f"{problem.name} needs two-way links, since each end of a link must answer what the other sends. "
            "Remove this key; only consensus takes one-way links."
        )
    graph = read_graph(top["graph"], names, find, root.build(Options, _only(top, "seed")).seed, directed)
    if graph.signed and "directed" not in problem.keys:
        i, j, _ = min(graph.edges, key=lambda edge: edge[2])
        top["graph"].fail(
            f"the link between {names[i]} and {names[j]} is negative, which asks for opposite values, and the agents "
            f"of {problem.name} must agree. Make it positive; only consensus takes negative links."
        )
    return graph


def _of_kind(entry: Entry, cls: type[T], used: dict[str, tuple[str, ...]]) -> T:
    """Read a section whose keys depend on its kind, refusing any that would have no effect."""
    known = [key for key, _ in settings.fields(cls)]
    keys = {"kind": entry} if isinstance(entry.plain(), str) else entry.keys(known)
    built = entry.build(cls, keys)
    kind = built.kind  # type: ignore[attr-defined]
    for key in keys:
        if key != "kind" and key not in (own := used.get(kind, ())):
            keys[key].fail(f"does not apply to the kind '{kind}'. Give {', '.join(own) or 'a kind'} instead.")
    return built


def _protocol(entry: Entry, problem: Problem) -> Gains:
    return plugged_protocol(entry, problem) or _of_kind(entry, Gains, GAINS_USED)


def _disturbance(entry: Entry) -> DisturbanceModel:
    disturbance = _of_kind(entry, DisturbanceModel, KEYS_USED)
    for size in KEYS_USED[disturbance.kind][:1]:
        if not entry.is_mapping or size not in entry.keys(["kind", *KEYS_USED[disturbance.kind]]):
            entry.fail(f"the key '{size}' is missing. Write {{kind: {disturbance.kind}, {size}: 0.5}}.")
    return disturbance


def _plant(root: Entry, top: dict[str, Entry], parsed: ParsedProblem) -> PlantTraits:
    traits = top["plant"].keys(TRAIT_KEYS) if "plant" in top else {}
    for key in traits.keys() & parsed.traits.keys():
        traits[key].fail(f"is also given under {parsed.traits[key].path.partition('.')[0]}. Keep one.")
    return root.build(PlantTraits, {**traits, **parsed.traits})
