"""Time for a ring of four at 100 Hz to agree to 1e-6, against the size of its starts: the worst of five starts, in s.

It also draws docs/figures/fixed_time.png.
"""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure
from support.scenarios import design_of, seeded_ring

from benchmarks.common import Rows
from fxt_nodes.check.rehearsal import rehearse

SIZES = (1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
PROTOCOLS = {
    "the paper's fixed-time flow": {"kind": "power"},
    "ordinary linear consensus": {"kind": "linear"},
}
FIGURE = Path(__file__).parents[1] / "docs/figures/fixed_time.png"


def _worst(size: float, protocol: dict) -> float:
    designs = (design_of(seeded_ring(4, size, seed, protocol=protocol)) for seed in range(5))
    return max(rehearse(design, 1e-6).time for design in designs)


def rows() -> Rows:
    times = {name: [_worst(size, protocol) for size in SIZES] for name, protocol in PROTOCOLS.items()}
    bound = design_of(seeded_ring(4, 1)).bound.time
    figure = Figure(figsize=(6.4, 3.2), constrained_layout=True)
    axes = figure.add_subplot()
    for (name, series), colour in zip(times.items(), ("#0072B2", "#D55E00"), strict=True):
        axes.semilogx(SIZES, series, "o-", color=colour, label=name)
    axes.axhline(bound, color="#0072B2", linestyle=":", label=f"the paper's bound, {bound:.3g} s")
    axes.set(xlabel="the agents start within ± this", ylabel="time to agree to 1e-6, s", ylim=(0, None))
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left")
    figure.savefig(FIGURE, dpi=100)
    yield "Protocol, with gains of 3", *(f"±{size:g}" for size in SIZES)
    for name, series in times.items():
        yield name, *series
