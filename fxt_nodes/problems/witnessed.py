"""The paper's flows as the files of release 0.2.0 ask for them.

To tell whether the team has settled, the agents of that release run the exact solver on the side, and so publish a
summary of their data. An agent in such a fleet has to do the same.
"""

from __future__ import annotations

from fxt_nodes.agent.law import Law
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.exact import Mean
from fxt_nodes.problems.consensus.flow import Average
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.exact import Supply
from fxt_nodes.problems.dispatch.flow import Dispatch
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.exact import ColumnSummary, RowSummary
from fxt_nodes.problems.linear.flow import Columns, Rows
from fxt_nodes.solvers.exact import Witnessed


class WitnessedAverage(Witnessed[Value], Average):
    part_class = Mean


class WitnessedDispatch(Witnessed[Site], Dispatch):
    part_class = Supply


class WitnessedRows(Witnessed[Equations], Rows):
    part_class = RowSummary


class WitnessedColumns(Witnessed[Equations], Columns):
    part_class = ColumnSummary


WITNESSED: dict[type[Law], type[Law]] = {
    Average: WitnessedAverage,
    Dispatch: WitnessedDispatch,
    Rows: WitnessedRows,
    Columns: WitnessedColumns,
}
