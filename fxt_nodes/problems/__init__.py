"""A folder for each problem, and their registry."""

from __future__ import annotations

from fxt_nodes.agent.agent import AgentCore
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems import consensus, dispatch, formation, linear, optimization
from fxt_nodes.problems.interfaces import Problem
from fxt_nodes.problems.witnessed import WITNESSED
from fxt_nodes.settings import SettingError, suggest

PROBLEMS = {folder.PROBLEM.name: folder.PROBLEM for folder in (consensus, linear, dispatch, formation, optimization)}


def problem_of(method: str) -> Problem:
    known = {name: problem for problem in PROBLEMS.values() for name in problem.methods()}
    if method not in known:
        raise SettingError("method", f"{method!r} is not known. {suggest(method, list(known))}")
    return known[method]


def make_agent(config: AgentConfig, incarnation: int) -> AgentCore:
    problem = problem_of(config.method)
    law = problem.methods()[config.method]
    if not config.private:
        law = WITNESSED.get(law, law)
    return AgentCore(
        config, incarnation, law, problem.follower if law.aims else problem.drive, timed_input=problem.timed_input
    )
