"""What the scenario tools know of each problem. Agents never import this package."""

from fxt_nodes.problems.base import Problem
from fxt_nodes.problems.consensus import Consensus
from fxt_nodes.problems.dispatch import Dispatch
from fxt_nodes.problems.formation import Formation
from fxt_nodes.problems.linear import LinearEquations

PROBLEMS: dict[str, type[Problem]] = {kind.name: kind for kind in (Consensus, LinearEquations, Dispatch, Formation)}
