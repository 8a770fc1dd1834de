"""Teams from Python: build a scenario, then check, simulate or run it. See docs/teams.md."""

from __future__ import annotations

import functools
import json
import os
import re
import secrets
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes import problems, settings
from fxt_nodes.agent.agent import usable
from fxt_nodes.design import parameter_file
from fxt_nodes.errors import InputError
from fxt_nodes.files import read_text
from fxt_nodes.inputs import document
from fxt_nodes.plugins import Loan

# The rest is imported where it is used, so that an Agent made from a split file needs no scipy.
if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fxt_nodes.design.design import Design
    from fxt_nodes.report.outcome import Outcome

__all__ = ["Agent", "Result", "Scenario", "check", "plot", "run", "scenario", "simulate"]

_SOURCE = "scenario"


class Scenario:
    """A checked scenario, from :func:`scenario`."""

    def __init__(self, given: Mapping[str, Any], folder: Path, loans: Sequence[Loan]) -> None:
        from fxt_nodes.scenario import examples, reader
        from fxt_nodes.scenario.native import Translation

        translation = Translation(given, folder)
        self._content, self._text = translation.content, examples.dump(translation.content)
        self._loans = [loan for loan in (*loans, *translation.loans) if loan.name in self._text]
        try:
            self._model = reader.loads(self._text, _SOURCE)
        except InputError as error:
            # The lines are those of a text that the caller never saw.
            raise InputError(re.sub(rf"^{_SOURCE}:\d+: ", "", str(error))) from error.__cause__

    @property
    def names(self) -> tuple[str, ...]:
        return self._model.names

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scenario as a file for the commands and the launch files."""
        if loans := self._loans:
            raise InputError(
                f"{loans[0].name.partition('#')[0]} is a Python object of this process, which no file can hold and no "
                "other process can reach. Simulate it, or install it as a plug-in and give its name."
            )
        Path(path).write_text(self._text, encoding="utf-8")

    @functools.cached_property
    def _design(self) -> Design:
        from fxt_nodes.design.design import make_design

        return make_design(self._model)

    @functools.cached_property
    def _external_design(self) -> Design:
        from fxt_nodes.design.design import make_design, outside

        return make_design(outside(self._model))

    def _design_for(self, external: bool) -> Design:
        return self._external_design if external else self._design

    def __repr__(self) -> str:
        return f"<Scenario: {self._model.problem.name}, {len(self.names)} agents>"


Source = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def scenario(source: Source | None = None, /, **keys: Any) -> Scenario:
    """Return a scenario from a dict, a file, a shipped name or another scenario, with top-level ``keys`` replaced.

    A key given as None is removed. Raises ValueError, which names the key, if the scenario is not valid.
    """
    from fxt_nodes.scenario import reader

    folder, loans = Path.cwd(), source._loans if isinstance(source, Scenario) else []
    if isinstance(source, Scenario):
        if not keys:
            return source
        source = source._content
    elif isinstance(source, (str, os.PathLike)):
        path = reader.locate(os.fspath(source))
        entries = document.parse(read_text(path, document.MAX_BYTES), str(path)).pairs("{problem: consensus, ...}")
        source, folder = {settings.normal(key): entry.plain() for key, entry in entries.items()}, path.resolve().parent
    elif not (source is None or isinstance(source, Mapping)):
        raise InputError(f"a {type(source).__name__} is no scenario. Give a dict, a path or a shipped name.")
    given = {key: value for key, value in {**(source or {}), **keys}.items() if value is not None}
    return Scenario(given, folder, loans)


class Result:
    """A finished run. ``states`` and ``commands`` map a name to time × component, with NaN while it did not steer."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.report: dict[str, Any] = outcome.report
        self.times: np.ndarray = outcome.times
        self.errors: np.ndarray = outcome.errors
        self.states: dict[str, np.ndarray] = {}
        self.commands: dict[str, np.ndarray] = {}
        model = outcome.design.scenario
        for agent, name in enumerate(model.names):
            rows, size = outcome.trace.table(agent), model.data[agent].state_size
            self.states[name], self.commands[name] = np.full((2, len(self.times), size), np.nan)
            if len(rows):
                last = np.maximum(np.searchsorted(rows[:, 0], self.times + 1e-9) - 1, 0)
                steering = np.abs(self.times - rows[last, 0]) < 3 / model.rates[agent]
                self.states[name][steering] = outcome.record.states[agent][steering]
                self.commands[name][steering] = rows[last[steering], 1 + size :]

    def __repr__(self) -> str:
        from fxt_nodes.report.summary import summarize

        return summarize(self._outcome)


def check(source: Source, *, external: bool = False) -> dict[str, Any]:
    """Return what ``fxt check --json`` prints. With ``external`` it is for plants behind topics."""
    from fxt_nodes.check.verdict import verdict

    return verdict(scenario(source)._design_for(external))


def simulate(source: Source) -> Result:
    """Run the team on a virtual clock, as ``fxt sim`` does."""
    from fxt_nodes.report.outcome import judge
    from fxt_nodes.sim.simulator import Simulator

    made = scenario(source)
    return Result(judge(made._design, Simulator(made._design).run()))


def run(source: Source, **options: Any) -> Result:
    """Run the team as ROS 2 nodes, as ``fxt run`` does with these options. The caller's own rclpy is left alone."""
    from fxt_nodes.report.outcome import judge
    from fxt_nodes.report.trace import Trace
    from fxt_nodes.ros.launch.plan import RunOptions

    made, known = scenario(source), [key for key, _ in settings.fields(RunOptions)]
    for key in options.keys() - set(known):
        raise InputError(f"{key}: unknown option. {settings.suggest(key, known)}")
    chosen = settings.build(RunOptions, options)
    flags = [
        "--" + key.replace("_", "-") + ("" if value is True else f"={value}")
        for key, value in settings.flatten(chosen).items()
    ]
    with tempfile.TemporaryDirectory(prefix="fxt_") as folder:
        path, trace = Path(folder, "scenario.yaml"), Path(folder, "trace.npz")
        made.save(path)
        complaints = _call("run", str(path), f"--save-trace={trace}", *flags)
        if not trace.exists():
            raise RuntimeError(f"The team could not be run.\n{complaints}")
        design = made._design_for(chosen.plant != "builtin")
        return Result(judge(design, Trace.load(design.scenario, trace)))


def _call(*arguments: str) -> str:
    """Run ``fxt`` and return the end of its standard error. If the caller is interrupted, it stops its nodes first."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        child = subprocess.Popen([sys.executable, "-m", "fxt_nodes", *arguments], stdout=subprocess.DEVNULL, stderr=log)
        try:
            child.wait()
        finally:
            child.send_signal(signal.SIGTERM)
            child.wait()
        log.seek(0)
        return log.read()[-2000:].strip()


def plot(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """Return the figure of ``--plot``, and write it if a path is given."""
    from fxt_nodes.report import plots

    if path is not None:
        plots.check_format(Path(path), result._outcome.design.scenario)
        plots.write_plot(result._outcome, Path(path))
    return plots.figure(result._outcome)


class Agent:
    """One agent, for the caller's own loop or node: :meth:`receive` what has come, :meth:`step`, send ``outbox``.

    Give a scenario and a name, or the path of a file from ``fxt split``.
    """

    def __init__(self, source: Source, name: str | int | None = None, *, external: bool = False) -> None:
        if name is not None:
            self._scenario = made = scenario(source)
            if str(name) not in made.names:
                raise InputError(f"there is no agent {name!r}. {settings.suggest(str(name), made.names)}")
            config = made._design_for(external).config(made.names.index(str(name)))
        elif isinstance(source, (str, os.PathLike)) and not external:
            config = parameter_file.NodeSettings.from_parameters(parameter_file.read(Path(source))).agent
        else:
            raise InputError("Give a scenario and an agent's name, or only the path of a file from fxt split.")
        self._agent = problems.make_agent(config, 1 + secrets.randbits(48))
        self.name: str = config.name
        self.neighbors: tuple[str, ...] = config.neighbors
        self.rate: float = config.rate
        self.initial: np.ndarray = config.data.start()
        self.emergency_stop = False
        self.outbox: dict[str, list[float]] = {}

    def receive(self, sender: str, topic: str, values: Sequence[float]) -> None:
        """Take an item of another agent's outbox. What is not meant for this agent, or is malformed, is ignored."""
        agent, numbers = self._agent, [float(x) for x in values]
        if topic not in ("state", "sweep", "poses"):
            raise InputError(f"topic: {topic!r} is not known. Use the keys of an outbox: state, sweep or poses.")
        if topic == "poses":
            agent.heard_beacon(numbers)
        elif sender in self.neighbors and topic == "state":
            agent.heard(sender, numbers)
        elif sender in self.neighbors and agent.tree:
            agent.tree.store.heard(sender, numbers)

    def step(self, dt: float, measurement: ArrayLike | None) -> np.ndarray | None:
        """Return the plant's command, or None to send none. Without a usable measurement it is the safe command."""
        agent = self._agent
        seen = None if measurement is None else np.array(measurement, dtype=float).ravel()
        fault = "" if seen is None else usable(seen, agent.drive.measurement_size)
        if fault == "wrong_size":
            raise InputError(f"measurement: give {agent.drive.measurement_size} numbers.")
        seen = None if fault else seen
        agent.emergency_stop = self.emergency_stop
        command = agent.step(dt, seen)
        poses = agent.beacon(dt, seen) if agent.law.beacons else None
        state = agent.message(seen)
        sweep = agent.tree.store.message() if agent.tree and state else None
        self.outbox = {key: own for key, own in (("state", state), ("sweep", sweep), ("poses", poses)) if own}
        return None if command is None else command.copy()

    def set_input(self, name: str, values: Any) -> None:
        """Give a live input, such as ``value``, ``b``, ``demand``, ``linear``, ``goal`` or ``shape``.

        A shape is given as in a scenario, and the others as numbers.
        """
        data = self._agent.config.data
        inputs = {own.name: own for own in problems.problem_of(self._agent.config.method).inputs}
        if name not in inputs:
            raise InputError(f"{name!r} is no input of this problem. {settings.suggest(name, list(inputs))}")
        if parse := inputs[name].parse:
            text = values if isinstance(values, str) else json.dumps(values, default=lambda array: array.tolist())
            values = parse(document.parse(text, name), data)
        numbers = np.ravel(values).astype(float).tolist()
        if usable(numbers, size := data.input_size(name)):
            raise InputError(f"{name}: give {size} finite numbers.")
        self._agent.set_input(name, numbers)

    def remove(self, name: str) -> None:
        """Say that a silent robot has been taken away, so that the team goes on without it and forgets its body."""
        if name not in (silent := self._agent.law.removable()):
            raise InputError(f"{name!r} is no robot that has fallen silent. Those are: {', '.join(silent) or 'none'}.")
        self._agent.law.remove(name)

    @property
    def why_unsettled(self) -> str:
        """Why ``settled`` is false, as far as this agent can tell, or an empty string."""
        return self._agent.why_unsettled()

    @property
    def settled(self) -> bool:
        """Whether the agents have worked out that the whole team is within the tolerance."""
        return self._agent.settled

    @property
    def failure(self) -> str:
        """Why this agent has stopped steering its plant, or an empty string."""
        return self._agent.failure
