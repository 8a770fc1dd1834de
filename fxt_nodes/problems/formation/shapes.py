"""Shapes, by name or slot by slot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fxt_nodes import settings
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import closest, point, points
from fxt_nodes.settings import Numbers, setting

KINDS = ("polygon", "line", "grid", "wedge")
_SPACING = 6.0  # radii, if none is given; a robot can then pass between two others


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


def read_slots(entry: Entry, count: int, dimensions: int, radius: float) -> Numbers:
    """Read a name, a name with a spacing, or an offset for each robot, and return x, y and z of each slot in turn."""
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
        slots = entry.build(Shape, keys, spacing=_SPACING * radius or 1.0).slots(count)
    first, second, apart = closest(slots)
    if apart < 2 * radius:
        entry.fail(f"slots {first + 1} and {second + 1} overlap: {too_close(apart, radius)}")
    return tuple(slots.ravel().tolist())


def parse_shape(entry: Entry, data: Member) -> Numbers:
    if not data.layout.names:
        entry.fail("these robots run the paper's flow, whose shape is fixed. Write solver: exact in the scenario.")
    return read_slots(entry, len(points(data.layout.slots)), data.dimensions, data.robot.radius)


def too_close(apart: float, radius: float) -> str:
    return f"they are {apart:.3g} m apart, and two robots are {2 * radius:g} m wide. Move them apart."
