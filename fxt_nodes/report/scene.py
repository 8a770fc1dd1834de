"""Robots' bodies and their surroundings, seen from above: at the end of a run, and as an animation."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from PIL import Image

from fxt_nodes.report.outcome import Outcome

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MOST_FRAMES = 120
_FRAME_TIME = 0.08  # s
_TRAIL = 3.0  # s
_NOMINAL_SIZE = 0.015  # of the scene, for a robot with no radius


def _surroundings(axes: Any, outcome: Outcome) -> None:
    layout = outcome.plan.scenario.data[0].layout
    for x, y, radius in np.reshape(layout.obstacles, (-1, 3)):
        axes.add_patch(Circle((x, y), radius, color="0.55", zorder=1))
    if layout.fence:
        low, high = np.reshape(layout.fence, (2, -1))[:, :2]
        axes.add_patch(Rectangle(tuple(low), *(high - low), fill=False, edgecolor="0.3", linewidth=1.5))


def _bodies(axes: Any, outcome: Outcome, radius: float) -> dict[int, Circle]:
    return {
        agent: axes.add_patch(
            Circle(tuple(path[-1, :2]), radius, color=COLORS[agent % len(COLORS)], alpha=0.6, zorder=3)
        )
        for agent, path in outcome.record.states.items()
    }


def _alive(outcome: Outcome, tick: int) -> set[int]:
    return {
        agent
        for span, groups, _ in outcome.record.spans
        if span.start <= tick < span.stop
        for group, _ in groups
        for agent in group
    }


def draw(axes: Any, outcome: Outcome) -> None:
    """Add the obstacles, the fence, and each body where it ended. A dead robot's is hollow."""
    _surroundings(axes, outcome)
    if radius := outcome.plan.scenario.data[0].robot.radius:
        alive = _alive(outcome, len(outcome.times) - 1)
        for agent, body in _bodies(axes, outcome, radius).items():
            body.set_fill(agent in alive)
    axes.autoscale_view()


def animate(outcome: Outcome, path: Path) -> None:
    """Write a GIF of the run, up to a little after it has settled."""
    times, states, settled = outcome.times, outcome.record.states, outcome.report["settling_time"]
    figure = Figure(dpi=100, constrained_layout=True)
    canvas, axes = FigureCanvasAgg(figure), figure.add_subplot()
    _surroundings(axes, outcome)
    places = np.vstack([np.empty((0, 2)), *(own[:, :2] for own in states.values())]) if states else np.zeros((1, 2))
    radius = outcome.plan.scenario.data[0].robot.radius or _NOMINAL_SIZE * (float(np.ptp(places, axis=0).max()) or 1.0)
    axes.update_datalim([places.min(axis=0) - radius, places.max(axis=0) + radius])
    axes.autoscale_view()
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    figure.set_size_inches(6.4, round(min(5.6 * axes.get_data_ratio() + 0.9, 6.4), 1))
    bodies = _bodies(axes, outcome, radius)
    trails = {agent: axes.plot([], [], color=COLORS[agent % len(COLORS)], linewidth=1)[0] for agent in states}
    clock = axes.set_title("0 s", fontsize="medium", loc="left")
    moving = [*trails.values(), *bodies.values(), clock]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    last = min(len(times) - 1, int(np.searchsorted(times, np.inf if settled is None else 1.05 * settled + 1)))
    frames: list[Image.Image] = []
    for tick in np.unique(np.linspace(0, last, _MOST_FRAMES).astype(int)).tolist():
        since, alive = int(np.searchsorted(times, times[tick] - _TRAIL)), _alive(outcome, tick)
        for agent, own in states.items():
            bodies[agent].set(center=own[tick, :2], fill=agent in alive)
            trails[agent].set_data(*own[since : tick + 1, :2].T)
        clock.set_text(f"{times[tick]:.1f} s")
        canvas.restore_region(background)
        for artist in moving:
            axes.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # With one palette, a frame holds only what has changed.
        frames.append(frame.quantize(palette=frames[0], dither=0) if frames else frame.quantize(255, method=1))  # type: ignore[arg-type]
    pauses = [1e3 * _FRAME_TIME] * (len(frames) - 1) + [1500]
    frames[0].save(path, format="GIF", save_all=True, append_images=frames[1:], duration=pauses, loop=0)
