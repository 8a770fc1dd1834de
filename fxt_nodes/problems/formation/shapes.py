"""Shapes, by name or slot by slot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fxt_nodes import settings
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import point, tightest
from fxt_nodes.settings import Numbers, setting

KINDS = ("polygon", "line", "grid", "wedge")
_SPACING = 6.0  # of the largest radius, if none is given; a robot can then pass between two others


@dataclass(frozen=True)
class Shape:
    kind: str = setting("polygon", "The figure", choices=KINDS)
    spacing: float = setting(0.0, "Distance between neighbouring slots, m", above=0, high=1e6)

    def slots(self, count: int) -> np.ndarray:
        """Return the slots about their mean. A line lies along x, and a wedge points along it."""
        k = np.arange(count)
        columns = math.ceil(math.sqrt(count))
        figure = {
            "polygon": np.exp(1j * math.tau * k / count) / (2 * math.sin(math.pi / max(count, 2))),
            "line": k + 0j,
            "grid": k % columns + 1j * (k // columns),
            "wedge": -((k + 1) // 2) * np.exp(1j * math.pi / 6 * (-1.0) ** k),
        }[self.kind]
        figure = self.spacing * (figure - figure.mean())
        return np.column_stack([figure.real, figure.imag, np.zeros(count)]).round(9) + 0.0


def read_slots(entry: Entry, dimensions: int, radii: Numbers, assign: bool) -> Numbers:
    """Read a name, a name with a spacing, or an offset for each robot, and return x, y and z of each slot in turn."""
    count = len(radii)
    if entry.is_list:
        items = entry.items("")
        if len(items) != count:
            entry.fail(
                f"has {len(items)} slots. Give one for each of the {count} robots, or a name: {', '.join(KINDS)}."
            )
        slots = np.array([point(vector(item, dimensions)) for item in items])
    else:
        known = [key for key, _ in settings.fields(Shape)]
        keys = entry.keys(known, ["kind"]) if entry.is_mapping else {"kind": entry}
        slots = entry.build(Shape, keys, spacing=_SPACING * max(radii) or 1.0).slots(count)
    if found := overlap(slots, radii, any_order=assign):
        entry.fail(f"slots {found[0] + 1} and {found[1] + 1} overlap: {found[2]}")
    return tuple(slots.ravel().tolist())


def parse_shape(entry: Entry, data: Member) -> Numbers:
    if not data.layout.names:
        entry.fail("these robots run the paper's flow, whose shape is fixed. Write solver: exact in the scenario.")
    return read_slots(entry, data.dimensions, data.radii, data.layout.assign)


def overlap(places: np.ndarray, radii: Numbers, *, any_order: bool) -> tuple[int, int, str] | None:
    """Return two places at which robots would touch, and a sentence on that."""
    first, second, apart, needed = tightest(places, np.add.outer(radii, radii), any_order=any_order)
    if apart >= needed:
        return None
    return first, second, f"they are {apart:.3g} m apart, and two robots are {needed:g} m wide. Move them apart."
