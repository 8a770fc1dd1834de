"""Robots' bodies and their surroundings, seen from above: at the end of a run, and as an animation."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import cm
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle
from PIL import Image

from fxt_nodes.report.outcome import Outcome

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MOST_FRAMES = 120
_FRAME_TIME = 0.08  # s
_TRAIL = 3.0  # s
_NOMINAL_SIZE = 0.015  # of the scene, for a robot with no radius
_SYMBOLS: dict[str, dict[str, Any]] = {
    "start": {"marker": ".", "markersize": 6},
    "slot": {"marker": "+", "markersize": 7},
    "goal": {"marker": "*", "markersize": 11},
}
_MOST_NAMES = 40  # more would hide each other


def colors(count: int) -> list[Any]:
    """Return so many colours, no two alike."""
    return list(COLORS[:count] if count <= len(COLORS) else cm.turbo(np.linspace(0.05, 0.95, count)))  # type: ignore[attr-defined]


class _Map:
    """The surroundings, and the marks that move: bodies, names, paths, slots and the goal."""

    def __init__(self, axes: Any, outcome: Outcome) -> None:
        scenario, states = outcome.design.scenario, outcome.record.states
        scene, palette = scenario.scene, colors(len(scenario.names))
        assert scene is not None
        for x, y, radius in np.reshape(scene.obstacles, (-1, 3)):
            axes.add_patch(Circle((x, y), radius, color="0.55", zorder=1))
        if scene.fence:
            low, high = np.reshape(scene.fence, (2, -1))[:, :2]
            axes.add_patch(Rectangle(tuple(low), *(high - low), fill=False, edgecolor="0.3", linewidth=1.5))
        places = np.vstack([own[:, :2] for own in states.values()] or [np.zeros((1, 2))])
        nominal = _NOMINAL_SIZE * (float(np.ptp(places, axis=0).max()) or 1.0)
        self.bodies, self._paths, self._slots, self._names = {}, {}, {}, {}
        for agent, path in states.items():
            radius, color = scene.radii[agent] or nominal, palette[agent]
            self.bodies[agent] = axes.add_patch(Circle(tuple(path[0, :2]), radius, color=color, alpha=0.6, zorder=3))
            self._paths[agent] = axes.plot([], [], color=color, linewidth=1)[0]
            self._slots[agent] = axes.plot([], [], color=color, zorder=4, **_SYMBOLS["slot"])[0]
            if len(states) <= _MOST_NAMES:
                self._names[agent] = axes.text(0, 0, scenario.names[agent], fontsize="x-small", ha="center", zorder=5)
            axes.update_datalim([path[:, :2].min(axis=0) - 2 * radius, path[:, :2].max(axis=0) + 2 * radius])
        self._goal = axes.plot([], [], color="black", zorder=2, **_SYMBOLS["goal"])[0]
        self.moving = [self._goal]
        for marks in (self._paths, self.bodies, self._slots, self._names):
            self.moving += marks.values()
        self._outcome = outcome
        self.show(0, len(outcome.times) - 1)
        for line in (self._goal, *self._slots.values()):
            axes.update_datalim(line.get_xydata())
        axes.autoscale_view()
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")

    def show(self, since: int, tick: int) -> None:
        """Show the moment of ``tick``, with the paths from an earlier one. A dead robot's body is hollow."""
        record, judge = self._outcome.record, self._outcome.design.scenario.judge
        groups, data = next((groups, data) for span, groups, data in record.spans if tick < span.stop)
        slots: dict[int, np.ndarray] = {}
        for group, team in groups:
            if set(group) <= record.states.keys():
                slots.update(zip(group, judge.landmarks(team, [record.states[i][tick] for i in group]), strict=True))
        scene = judge.scene(data)
        self._goal.set_data(*np.reshape(scene.goal[:2] if scene else (), (-1, 2)).T)
        for agent, path in record.states.items():
            x, y = path[tick, :2]
            self.bodies[agent].set(center=(x, y), fill=any(agent in group for group, _ in groups))
            self._paths[agent].set_data(*path[since : tick + 1, :2].T)
            self._slots[agent].set_data(*np.reshape(slots.get(agent, ())[:2], (-1, 2)).T)
            if agent in self._names:
                self._names[agent].set_position((x, y + 1.2 * self.bodies[agent].radius))


def draw(axes: Any, outcome: Outcome) -> None:
    """Draw each robot's whole path, and its body where it ended, with its heading if it has reported one."""
    for agent, body in _Map(axes, outcome).bodies.items():
        axes.plot(*outcome.record.states[agent][0, :2], color=body.get_edgecolor()[:3], **_SYMBOLS["start"])
        if (heading := outcome.record.details.get(agent, {}).get("heading")) is not None:
            front = body.center + body.radius * np.array([np.cos(heading), np.sin(heading)])
            axes.plot(*np.transpose([body.center, front]), color="black", linewidth=1, zorder=4)
    key = [Line2D([], [], color="0.2", linestyle="", label=name, **look) for name, look in _SYMBOLS.items()]
    key.append(Line2D([], [], color="0.2", linestyle="", label="dead", marker="o", markerfacecolor="none"))
    axes.legend(
        handles=key, ncol=len(key), fontsize="small", frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1)
    )


def animate(outcome: Outcome, path: Path) -> None:
    """Write a GIF of the run, up to a little after it has settled."""
    times, settled = outcome.times, outcome.report["settling_time"]
    figure = Figure(dpi=100, constrained_layout=True)
    canvas, axes = FigureCanvasAgg(figure), figure.add_subplot()
    picture = _Map(axes, outcome)
    figure.set_size_inches(6.4, round(min(5.6 * axes.get_data_ratio() + 0.9, 6.4), 1))
    clock = axes.set_title("0 s", fontsize="medium", loc="left")
    moving = [*picture.moving, clock]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    last = min(len(times) - 1, int(np.searchsorted(times, np.inf if settled is None else 1.05 * settled + 1)))
    frames: list[Image.Image] = []
    for tick in np.unique(np.linspace(0, last, _MOST_FRAMES).astype(int)).tolist():
        picture.show(int(np.searchsorted(times, times[tick] - _TRAIL)), tick)
        clock.set_text(f"{times[tick]:.1f} s")
        canvas.restore_region(background)
        for artist in moving:
            axes.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # With one palette, a frame holds only what has changed.
        frames.append(frame.quantize(palette=frames[0], dither=0) if frames else frame.quantize(255, method=1))  # type: ignore[arg-type]
    pauses = [1e3 * _FRAME_TIME] * (len(frames) - 1) + [1500]
    frames[0].save(path, format="GIF", save_all=True, append_images=frames[1:], duration=pauses, loop=0)
