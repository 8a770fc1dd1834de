"""MATPOWER's cases with ramps of 2% of the maximum a second, at 100 Hz.

Units start in balance, all at the same share of their range.
Timers are not aligned. The last column is from runs with hold that start at the optimum: a unit is cut off, another
dies and restarts, and the cut heals.
"""

from __future__ import annotations

from support.grids import case_path, imported, largest_move, load_of, overrun, slowest_unit
from support.scenarios import LOSSY, Content, design_of, simulate, states

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise


def _held(content: Content, optimum: list[float]) -> float:
    agents = {name: {**unit, "initial": x} for (name, unit), x in zip(content["agents"].items(), optimum, strict=True)}
    links = [["gen1", f"gen{other + 1}"] for other in design_of(content).links[0]]
    events = [{"at": at, kind: link} for at, kind in ((1.5, "cut"), (5, "heal")) for link in links]
    events += [{"at": 2.5, "kill": "gen2"}, {"at": 4, "start": "gen2"}]
    return largest_move(
        simulate({**content, "agents": agents, "on_silence": "hold", "events": events, "duration": 6}), 1.4
    )


def rows(seed: int = 3000) -> Rows:
    yield (
        *("Case", "Network", "Slowest unit's least, s", "Settled, s", "Promised, s", "Peak imbalance, % of load"),
        *("Beyond a ramp or limit, MW", "Moved under hold, MW"),
    )
    for name in ("case24_ieee_rts", "case30", "case39", "case118"):
        case = {**imported(case_path(name), "--default-ramp", "2"), "seed": seed, "clocks": {"aligned": False}}
        units = case["agents"].values()
        share = (load_of(case) - sum(unit["min"] for unit in units)) / sum(unit["max"] - unit["min"] for unit in units)
        for unit in units:
            unit["initial"] = unit["min"] + share * (unit["max"] - unit["min"])
        for label, network in (("perfect", {}), ("20% loss, 20 ms", LOSSY)):
            content = {**case, "network": network}
            promised = promise(design_of(content)).shortest
            outcome = simulate({**content, "duration": promised + 0.5, "dwell": 0.5})
            report, optimum = outcome.report, states(outcome.report)[:, 0].tolist()
            times = slowest_unit(content, optimum), report["settling_time"], promised
            peak = 100 * report["peak_imbalance"] / load_of(content)
            yield name, label, *times, peak, overrun(content, outcome), _held(content, optimum)
