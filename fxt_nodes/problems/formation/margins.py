"""How much room a robot must keep, from its limits and the delays of the team."""

from __future__ import annotations

import math

from fxt_nodes.agent.config import PlantTraits
from fxt_nodes.problems.formation.data import Member

# Where a comment derives no value, it was chosen by trial. The benchmark ``formations`` shows what a change does.
BLUR = 3.0  # standard deviations of the filtered position, allowed for before a robot says that it has arrived
_BODY_SHARE = 0.35  # of the radius, kept clear even when everything goes as badly as is allowed for
_SIGMAS = 2.0  # of the noise, added to that
_QUICKEST_STOP = 0.1  # s; no base is trusted to stop sooner


def position_noise(plant: PlantTraits, rate: float, smoothing: float) -> float:
    """Return the standard deviation that averaging over ``smoothing`` seconds leaves of the noise."""
    return plant.noise / math.sqrt(1 + 2 * smoothing * rate)


class Margins:
    def __init__(self, data: Member, plant: PlantTraits) -> None:
        robot, layout = data.robot, data.layout
        self.radius = robot.radius
        self.speed = min(robot.max_speed, 1e6)
        self.margin = _BODY_SHARE * robot.radius + _SIGMAS * plant.noise
        self.keep = robot.radius + self.margin  # from the centre to anything else's surface
        self.keeps = [(1 + _BODY_SHARE) * radius + _SIGMAS * plant.noise for radius in data.radii]  # each robot's
        self.reaction = plant.lag + plant.delay + layout.period * (1 + plant.external)  # s from seeing to slowing
        self.braking = min(robot.max_acceleration, self.speed / _QUICKEST_STOP)
        # Another robot may speed up as the quickest of the team does, and brake as the slowest.
        self._weakest, self._strongest = layout.accelerations or (robot.max_acceleration,) * 2
        self._rolling = self.reaction + plant.timeout  # s, if the agent dies
        # The last pose must age at a listener, and then that listener's word must age at the robot.
        self.chain = 2 * (layout.silence + robot.latency + layout.period)
        self._unheard = max(self.chain, plant.timeout + robot.latency + layout.silence)
        self.holdoff = layout.silence + robot.latency + layout.period
        # A robot that veers any faster cannot turn back in its own length, and may circle the team for ever.
        self.nimble = min(self.speed, self.stopping_speed(2 * robot.radius))

    def standoff(self) -> float:
        """Return how far a slot must be from another robot's body, for this one to be able to reach it."""
        return self.keep + self.reach(0.0, self.speed, self.holdoff / 2) + self.margin / 4

    def stopping_speed(self, room: float) -> float:
        """Return the speed from which half the brakes stop the base within ``room``."""
        slack = self.braking * self.reaction / 2
        return math.sqrt(slack * slack + self.braking * room) - slack

    def approach(self, gap: float, share: float) -> float:
        """Return the highest speed toward something that is ``gap`` away, of which this robot may use a ``share``.

        The whole gap must also hold the base's rolling on, should its agent die now.
        """
        if gap <= 0:
            return 0.0
        slack = self.braking * self._rolling
        return min(self.stopping_speed(share * gap), math.sqrt(slack * slack + 2 * self.braking * gap) - slack)

    def rolling(self, speed: float) -> float:
        """Return how far a base goes on from its last measurement, if no other comes."""
        return speed * self._rolling + speed * speed / (2 * self.braking)

    def horizon(self) -> float:
        """Return the gap beyond which full speed is allowed."""
        speed, stop = self.speed, self.speed**2 / self.braking
        return max(2 * (speed * self.reaction + stop), speed * self._rolling + stop / 2)

    def reach(self, speed: float, top: float, time: float) -> float:
        """Return how far a robot that had this speed may have gone since."""
        spare = max(top - speed, 0.0)
        if spare > self._strongest * time:
            return time * (speed + self._strongest * time / 2)
        return max(top, speed) * time - spare * spare / (2 * self._strongest)

    def resting_place(self, speed: float, top: float) -> float:
        """Return how far from its last pose a robot that nobody hears may have come to rest."""
        braking = max(top * top / self._weakest, top * _QUICKEST_STOP) / 2
        return self.reach(speed, top, self._unheard + self.reaction) + braking
