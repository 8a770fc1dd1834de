"""The economic dispatch problem inside a MATPOWER case file.

The network is left out: branches, dc lines, shunts, losses and reserves play no part, and all buses form one system.
As in MATPOWER, an isolated bus counts for nothing, and neither do the load and the units on it. A dispatchable load
is a unit whose output is negative.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from fxt_nodes.errors import InputError
from fxt_nodes.files import read_text
from fxt_nodes.importers.matlab.evaluation import evaluate
from fxt_nodes.importers.matlab.values import Array, Function, Library, Unknown, Value
from fxt_nodes.problems.dispatch.data import slopes

_MAX_BYTES = 64 * 2**20  # the largest case that MATPOWER ships has 22 MiB


@dataclass(frozen=True)
class Unit:
    """A generator whose output P, in MW, costs a·P² + b·P + c in $/h, or else follows ``points``."""

    a: float
    b: float
    c: float
    minimum: float  # MW; may be -inf
    maximum: float  # MW; may be inf
    points: tuple[float, ...] = ()  # MW, $/h, MW, $/h, ...
    ramp: float = field(default=math.inf, compare=False)  # MW/s
    output: float = field(default=0.0, compare=False)  # MW, as the file has it


@dataclass(frozen=True)
class Case:
    name: str
    demand: float  # MW
    units: tuple[Unit, ...]  # those in service, in file order


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# The names of the format's columns and codes, in the order in which MATPOWER's idx_* functions return them.
_BUS = _numbered("PQ PV REF NONE") | _numbered(
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
)
_GEN = (
    _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11)
)
_BRANCH = (
    _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20)
)
_COST = _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST")

_RESAVE = "In MATLAB or Octave, write the case out as plain numbers with savecase('plain.m', loadcase('CASE'))."
_LIBRARY = Library(
    functions={
        "idx_bus": tuple(_BUS.values()),
        "idx_gen": tuple(_GEN.values()),
        "idx_brch": tuple(_BRANCH.values()),
        "idx_cost": tuple(_COST.values()),
    },
    scripts={"define_constants": _BUS | _GEN | _BRANCH | _COST},
    remedy=_RESAVE,
)

_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")

# Fields that add load, units, costs or limits, so that leaving them out would give a different problem.
_EXTENSIONS = {
    "bus3p": "a three-phase network",
    "load3p": "three-phase loads",
    "gen3p": "three-phase generators",
    "A": "user-defined constraints",
    "N": "user-defined costs",
    "H": "user-defined costs",
    "Cw": "user-defined costs",
}


@dataclass(frozen=True)
class _Row:
    """One row of a table, indexed from 1 as the format's columns are."""

    path: Path
    line: int
    label: str
    values: list[float]

    def __getitem__(self, column: int) -> float:
        return self.values[column - 1]

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.path}:{self.line}: {self.label} {cause}. {remedy}")


def read_case(path: Path) -> Case:
    """Read a case of format version 1 or 2 without running it, or raise `InputError` with the cause."""
    text = read_text(path, _MAX_BYTES)
    if path.suffix.lower() == ".mat":
        raise InputError(f"{path}: MAT-files are not read. {_RESAVE}")
    if not re.search(r"\bbus\s*(=|\.\.\.)", text):
        raise InputError(
            f"{path}: has no bus matrix of its own. Give a MATPOWER case file, such as case30.m. "
            f"If this one builds on another: {_RESAVE}"
        )
    function = evaluate(path, text, _LIBRARY)
    fields = _fields(path, function)
    _check_format(path, fields)
    connected, demand = _buses(path, _table(path, fields, "bus", _BUS["PD"]))
    generators = _table(path, fields, "gen", _GEN["PMIN"])
    costs = _table(path, fields, "gencost", _COST["COST"])
    if len(costs) not in (len(generators), 2 * len(generators)):
        raise InputError(
            f"{path}:{costs[0].line}: gencost has {len(costs)} rows, but gen has {len(generators)}. "
            "Give one cost row for each generator, or two with reactive costs."
        )
    # A second half of the cost rows prices reactive power.
    pairs = zip(generators, costs[: len(generators)], strict=True)
    units = tuple(_unit(generator, cost) for generator, cost in pairs if _in_service(generator, connected))
    if not units:
        raise InputError(
            f"{path}:{generators[0].line}: no generator is in service. "
            "Set the status (column 8 of gen) of one on a connected bus to 1."
        )
    return Case(function.name, demand, units)


def _known(path: Path, name: str, value: Value | None) -> Value | None:
    if isinstance(value, Unknown):
        raise InputError(f"{path}:{value.line}: {name} depends on {value.cause}, which is not evaluated. {_RESAVE}")
    return value


def _fields(path: Path, function: Function) -> dict[str, Value | None]:
    if len(function.outputs) > 1:
        return dict(zip(_VERSION_1_OUTPUTS, function.outputs, strict=False))
    struct = _known(path, "the case", function.outputs[0])
    if not isinstance(struct, dict):
        raise InputError(f"{path}: {function.name} does not return a struct. Start it with `function mpc = name`.")
    return struct


def _is_empty(value: Value | None) -> bool:
    return value is None or (isinstance(value, Array) and not value.values.size)


def _check_format(path: Path, fields: dict[str, Value | None]) -> None:
    version = _known(path, "version", fields.get("version"))
    if isinstance(version, Array) and version.values.size == 1:
        version = f"{version.values.item():g}"
    if version not in (None, "1", "2"):
        raise InputError(f"{path}: only versions '1' and '2' of the case format are read. Save the case as version 2.")
    for name, what in _EXTENSIONS.items():
        value = _known(path, name, fields.get(name))
        if not _is_empty(value):
            place = f"{path}:{value.lines[0]}" if isinstance(value, Array) else path
            raise InputError(
                f"{place}: the field {name} holds {what}, which a dispatch scenario cannot express. "
                "Remove the field to do without, or choose another case."
            )


def _table(path: Path, fields: dict[str, Value | None], name: str, columns: int) -> list[_Row]:
    table = _known(path, name, fields.get(name))
    if _is_empty(table) and name == "gencost":
        raise InputError(
            f"{path}: has no generator costs, so there is nothing to minimise. "
            "Add a gencost matrix, or choose a case made for optimal power flow."
        )
    if _is_empty(table) or not isinstance(table, Array):
        raise InputError(f"{path}: has no {name} matrix, or an empty one. Give a complete MATPOWER case.")
    width = table.values.shape[1]
    if width < columns:
        raise InputError(
            f"{path}:{table.lines[0]}: {name} has {width} columns, but needs at least {columns}. "
            "See MATPOWER's `help caseformat`."
        )
    rows = zip(table.lines, table.values.astype(float).tolist(), strict=True)
    return [_Row(path, line, f"{name} row {number}", values) for number, (line, values) in enumerate(rows, 1)]


def _buses(path: Path, buses: list[_Row]) -> tuple[dict[float, bool], float]:
    """Return whether each bus number is connected, and the load on those that are."""
    connected: dict[float, bool] = {}
    loads = []
    for bus in buses:
        number, kind, load = bus[_BUS["BUS_I"]], bus[_BUS["BUS_TYPE"]], bus[_BUS["PD"]]
        if number in connected:
            raise bus.error(f"repeats the bus number {number:.15g}", "Give each bus its own number.")
        if kind not in (_BUS["PQ"], _BUS["PV"], _BUS["REF"], _BUS["NONE"]):
            raise bus.error(f"has the bus type {kind:g}", "Use 1, 2 or 3, or 4 for an isolated bus.")
        connected[number] = kind != _BUS["NONE"]
        if connected[number]:
            if not math.isfinite(load):
                raise bus.error(f"has a load of {load:g}", "Give a finite number of MW.")
            loads.append(load)
    try:
        return connected, math.fsum(loads)
    except OverflowError:
        raise InputError(f"{path}:{buses[0].line}: the total load overflows. Give the loads in MW.") from None


def _in_service(generator: _Row, connected: dict[float, bool]) -> bool:
    bus, status = generator[_GEN["GEN_BUS"]], generator[_GEN["GEN_STATUS"]]
    if bus not in connected:
        raise generator.error(f"is at bus {bus:.15g}, which is not in the bus matrix", "Correct the bus number.")
    if math.isnan(status):
        raise generator.error("has a status of NaN", "Use 1 for in service, or 0.")
    return status > 0 and connected[bus]


def _limits(generator: _Row) -> tuple[float, float]:
    minimum, maximum = generator[_GEN["PMIN"]], generator[_GEN["PMAX"]]
    if not minimum <= maximum or minimum == math.inf or maximum == -math.inf:
        raise generator.error(
            f"allows no output, with Pmin = {minimum:.15g} and Pmax = {maximum:.15g}",
            "Correct the limits (Pmax is column 9, Pmin column 10), or take the unit out of service.",
        )
    return minimum, maximum


def _unit(generator: _Row, cost: _Row) -> Unit:
    known = {"ramp": _ramp(generator), "output": generator[_GEN["PG"]]}
    if cost[_COST["MODEL"]] != _COST["PW_LINEAR"]:
        return Unit(*_coefficients(cost), *_limits(generator), points=(), **known)
    return Unit(0.0, 0.0, 0.0, *_limits(generator), points=_points(cost), **known)


def _ramp(generator: _Row) -> float:
    """Return the first rate that the row gives, in MW/s. The format writes 0 for none."""
    for name, seconds in (("RAMP_AGC", 60), ("RAMP_10", 600), ("RAMP_30", 1800)):
        if len(generator.values) >= _GEN[name] and generator[_GEN[name]] > 0:
            return generator[_GEN[name]] / seconds
    return math.inf


def _points(cost: _Row) -> tuple[float, ...]:
    count, given = cost[_COST["NCOST"]], cost.values[_COST["COST"] - 1 :]
    if not (count.is_integer() and 0 <= 2 * count <= len(given)):
        raise cost.error(
            f"announces {count:g} points, and has room for {len(given) // 2}", "Put the number of points in column 4."
        )
    points = tuple(given[: 2 * int(count)])
    if not all(map(math.isfinite, points)):
        raise cost.error("has a point that is not finite", "Give finite numbers.")
    try:
        slopes(points)
    except ValueError as error:
        raise cost.error(*str(error).split(". ", 1)) from None
    return points


def _coefficients(cost: _Row) -> tuple[float, float, float]:
    model, count = cost[_COST["MODEL"]], cost[_COST["NCOST"]]
    refit = "Replace it with a convex quadratic: 2 0 0 3 a b c, with a >= 0."
    if model != _COST["POLYNOMIAL"]:
        raise cost.error(
            f"has the unknown cost model {model:g}", "Use model 1, piecewise linear, or 2, the polynomial."
        )
    given = cost.values[_COST["COST"] - 1 :]
    if not (count.is_integer() and 1 <= count <= len(given)):
        raise cost.error(
            f"announces {count:g} coefficients, and has room for {len(given)}",
            "Put the number of coefficients in column 4.",
        )
    *higher, a, b, c = coefficients = [0.0, 0.0, *given[: int(count)]]  # the highest power comes first
    if not all(map(math.isfinite, coefficients)):
        raise cost.error("has a coefficient that is not finite", "Give finite numbers.")
    if any(higher):
        raise cost.error("is a polynomial of degree above 2", refit)
    if a < 0:
        raise cost.error(f"is a concave cost (a = {a:g}), which can have several local minima", refit)
    return a, b, c
