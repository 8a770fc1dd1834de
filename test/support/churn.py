"""Seeded runs in which inputs stream while members come and go. Each problem's truth is worked out here."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csgraph

from support.live_team import LiveTeam

RATE = 50
TIMEOUT = 25  # ticks
TOLERANCE = 1e-3
SOLVERS = {"flow": {"protocol": {"gain_p": 300, "gain_q": 300}}, "waves": {"deadline": 5, "solver": "waves"}}
SOLVERS["exact"] = {"deadline": 5}
FAULTS = ("stopped", "blind", "paused", "cut", "death", "restart")


class Average:
    """Every agent's input is a fixed function of a number that moves."""

    key = "value"
    tolerance = TOLERANCE

    def __init__(self, rng, count):
        self.base, self.slope = rng.uniform(20, 100, count), rng.uniform(-10, 10, count)

    def input(self, i, drift):
        return self.base[i] + self.slope[i] * drift

    def keys(self):
        return {"problem": "consensus", "average": True}

    def agent(self, i):
        return {"initial": self.input(i, 0)}

    def error(self, group, states, inputs):
        return np.abs(states - inputs.mean()).max()


class Consensus(Average):
    def keys(self):
        return {"problem": "consensus"}

    def error(self, group, states, inputs):
        return np.ptp(states)


class Dispatch(Average):
    key = "demand"

    def __init__(self, rng, count):
        super().__init__(rng, count)
        self.a, self.b = rng.uniform(0.01, 0.03, count), rng.uniform(7, 8, count)

    def keys(self):
        return {"problem": "dispatch"}

    def agent(self, i):
        return {"cost": {"a": self.a[i], "b": self.b[i]}, "demand": self.input(i, 0)}

    def error(self, group, states, inputs):
        a, b = self.a[group], self.b[group]
        price = (inputs.sum() + (b / (2 * a)).sum()) / (1 / (2 * a)).sum()
        return np.abs(states[:, 0] - (price - b) / (2 * a)).max()


class Hold(Dispatch):
    """The living share their own output at least cost. Whether that is enough is judged by ``Churn.imbalance``."""

    def keys(self):
        return {"problem": "dispatch", "on_silence": "hold"}

    def error(self, group, states, inputs):
        return super().error(group, states, states)


class RampedHold(Hold):
    def agent(self, i):
        return {**super().agent(i), "ramp": 100}


class Rows(Average):
    key = "b"

    def __init__(self, rng, count):
        angles = rng.uniform(0, np.pi) + 1.1 * np.arange(count)
        self.rows = np.column_stack([np.cos(angles), np.sin(angles)])
        self.base, self.slope = self.rows @ rng.uniform(-50, 50, 2), self.rows @ rng.uniform(-10, 10, 2)

    def keys(self):
        return {"problem": "linear_equations"}

    def agent(self, i):
        return {"A": [self.rows[i]], "b": [self.input(i, 0)]}

    def error(self, group, states, inputs):
        mean = states.mean(axis=0)
        nearest = mean + np.linalg.pinv(self.rows[group]) @ (inputs - self.rows[group] @ mean)
        return np.abs(states - nearest).max()


class Columns(Dispatch):
    key = "b"

    def keys(self):
        return {"problem": "linear_equations", "partition": "columns"}

    def agent(self, i):
        return {"A": [[50 * self.a[i]]], "b": [self.input(i, 0)]}

    def error(self, group, states, inputs):
        row = 50 * self.a[group]
        return abs(row @ states[:, 0] - inputs.sum()) * row.max() / (row @ row)


class Optimization(Dispatch):
    key = "linear"

    def keys(self):
        return {"problem": "optimization", "solver": None}

    def agent(self, i):
        return {"cost": {"kind": "quadratic", "Q": [[50 * self.a[i]]]}, "linear": [self.input(i, 0)]}

    def error(self, group, states, inputs):
        return np.abs(states + inputs.sum() / (50 * self.a[group]).sum()).max()


class Formation(Average):
    """Robots without bodies, which all get the goal."""

    key = "goal"
    tolerance = 0.05

    def __init__(self, rng, count):
        self.slope = rng.uniform(-0.3, 0.3, 2)
        self.offsets = np.column_stack([np.arange(count), rng.uniform(-1, 1, count)])

    def input(self, i, drift):
        return self.slope * drift

    def keys(self):
        return {"problem": "formation", "goal": [0, 0], "robot": {"model": "holonomic"}}

    def agent(self, i):
        return {"initial": self.offsets[i] + 0.1, "offset": self.offsets[i]}

    def error(self, group, states, inputs):
        return np.linalg.norm(states[:, :2] - self.offsets[group] - inputs, axis=1).max()


METHODS = {
    f"{problem.__name__.lower()}-{solver}": (problem, solver)
    for problem, solvers in (
        *((problem, SOLVERS) for problem in (Consensus, Average, Dispatch, Rows, Columns)),
        (Hold, ["exact"]),
        (RampedHold, ["exact"]),
        (Optimization, ["waves"]),
        (Formation, ["flow", "exact"]),
    )
    for solver in solvers
}


class Churn:
    """One run: the team settles, goes through up to six faults in pairs while inputs move, and is left in peace."""

    def __init__(self, method, seed):
        self.rng = rng = np.random.default_rng([seed, list(METHODS).index(method)])
        problem, solver = METHODS[method]
        count = int(rng.integers(3, 7))
        self.problem = problem(rng, count)
        self.holds = isinstance(self.problem, Hold)
        # Where a death must not split the team, the graph is a ring.
        self.keeps_whole = self.holds or problem is Formation
        content = {
            **SOLVERS[solver],
            **self.problem.keys(),
            "graph": "ring" if self.keeps_whole else str(rng.choice(["ring", "path", "star", "complete"])),
            "agents": [self.problem.agent(i) for i in range(count)],
            "network": {"loss": float(rng.choice([0, 0.1])), "delay": float(rng.choice([0, 0.04]))},
            "rate": RATE,
            "neighbor_timeout": TIMEOUT / RATE,
            "tolerance": self.problem.tolerance,
        }
        if problem is Formation and solver == "flow":
            content["protocol"] = {"gain_p": 3, "gain_q": 3}
        self.team = LiveTeam(content, seed)
        self.inputs = np.array([self.problem.input(i, 0) for i in range(count)])
        self.streams = rng.random() < (0.5 if problem is Consensus else 0.8)
        self.faults = []  # each as its kind, where, and its first and last ticks
        for _ in range(rng.integers(1, 4)):
            first = self._add_fault(int(rng.integers(5, 80)))
            if rng.random() < 0.6:
                edge = rng.choice([first[2], first[3], first[2] + TIMEOUT])
                self._add_fault(int(edge + rng.integers(-3, 4)))
        self.last_input = int(rng.choice([fault[k] for fault in self.faults for k in (2, 3)]) + rng.integers(-1, 4))
        self.imported = {}  # the least and the most that may have been flowing to each of the dead

    def _add_fault(self, tick):
        rng, names = self.rng, self.team.names
        kind, name = str(rng.choice(FAULTS)), str(rng.choice(names))
        if kind == "death" and sum(fault[0] == kind for fault in self.faults) >= (1 if self.keeps_whole else 2):
            kind = "restart"
        where = frozenset((name, str(rng.choice(self.team.neighbors[name])))) if kind == "cut" else name
        ticks = rng.uniform(0.9, 1.2) if rng.random() < 0.4 else rng.uniform(0.5 if kind == "cut" else 0, 2)
        self.faults.append((kind, where, tick, tick + 1 + int(ticks * TIMEOUT)))
        return self.faults[-1]

    def _apply_faults(self, tick):
        team, active = self.team, defaultdict(set)
        for kind, where, first, last in self.faults:
            if first <= tick and (tick < last or kind == "death"):
                active[kind].add(where)
        team.stopped, team.blind, team.paused, team.cuts = (active[kind] for kind in FAULTS[:4])
        for name in team.names:
            if name in active["death"] | active["restart"]:
                team.kill(name)
            elif name not in team.agents:
                team.start(name)

    def groups(self):
        names = self.team.names
        living = [i for i, name in enumerate(names) if name in self.team.agents]
        links = [[names[j] in self.team.neighbors[names[i]] for j in living] for i in living]
        count, labels = csgraph.connected_components(np.array(links))
        return [[i for i, label in zip(living, labels, strict=True) if label == k] for k in range(count)]

    def error(self, groups):
        states = self.team.states()
        return max(self.problem.error(group, states[group], self.inputs[group]) for group in groups)

    def imbalance(self):
        """Return by how much the living miss their own demand and what may have been flowing to the dead.

        What they report as their shortfall does not count.
        """
        (living,) = self.groups()
        surplus = self.team.states()[living].sum() - self.inputs[living].sum()
        surplus += sum(agent._agent.law.outputs()["shortfall"] for agent in self.team.agents.values())
        low, high = np.sum([(0, 0), *self.imported.values()], axis=0)
        return max(low - surplus, surplus - high, 0)

    def _stream(self, tick):
        """Return the agents that have been given a new input."""
        if not self.streams or tick > self.last_input:
            return []
        for i, name in enumerate(self.team.names):
            self.inputs[i] = self.problem.input(i, np.sin(tick / RATE) + tick / RATE)
            self.team.set_input(name, self.problem.key, self.inputs[i].copy())
        return [name for name in self.team.names if name not in self.team.paused]

    def complaint(self):
        """Run, and return what was wrong, or an empty string."""
        team, tolerance = self.team, self.problem.tolerance
        if not team.run_until(lambda: len(team.settled()) == len(team.names), 30):
            return "it did not settle at first"
        agreed, history = team.states().mean(), [(self.inputs.copy(), team.states()[:, 0])]
        for tick in range(1, max(self.last_input, *(fault[3] for fault in self.faults)) + 1):
            self._apply_faults(tick)
            given = self._stream(tick)
            history.append((self.inputs.copy(), team.states()[:, 0]))
            team.tick()
            history.append((self.inputs.copy(), team.states()[:, 0]))
            if set(given) & set(team.settled()):
                return "an agent was settled in the tick of its new input"
        for kind, name, first, _ in self.faults:
            if kind == "death" and self.holds:
                demands, outputs = np.array(history)[2 * self._last_heard(first) : 2 * first, :, int(name)].T
                self.imported[name] = (demands - outputs).min(), (demands - outputs).max()
        groups, whole = self.groups(), len(team.agents) == len(team.names)
        team.run(3 * TIMEOUT / RATE)
        team.run_until(lambda: self.error(groups) <= tolerance / 2 and (not whole or team.settled()), 40)
        team.run(TIMEOUT / RATE)
        if (error := self.error(groups)) > tolerance:
            return f"the error is {error:.3g}"
        if len(team.settled()) != (len(team.names) if whole else 0):
            return f"{len(team.settled())} agents are settled, with {len(team.agents)} of {len(team.names)} alive"
        if self.holds and self.imbalance() > 10 * tolerance:
            # If all who had heard a dead agent have restarted at once, its demand is lost, and they must say so.
            admitted = any("nothing is known of" in agent.why_unsettled for agent in team.agents.values())
            return f"{self.imbalance():.3g} MW are out of balance, {'as reported' if admitted else 'unreported'}"
        restarted = any(fault[0] == "restart" for fault in self.faults)
        if isinstance(self.problem, Consensus) and not (self.streams or restarted):
            moved = np.abs(team.states(list(team.agents)) - agreed).max()
            return f"the agreed value moved by {moved:.3g}" if moved > 2 * tolerance else ""
        return ""

    def _last_heard(self, death):
        """Return the earliest tick from which the team's knowledge of an agent that dies at this one may date."""
        for _, _, first, last in sorted(self.faults, key=lambda fault: -fault[2]):
            if first < death <= last + TIMEOUT:
                death = first
        return max(death - TIMEOUT // 2, 0)
