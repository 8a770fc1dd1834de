"""Which version a parameter file must declare.

An agent passes over parameters that it does not know, since a launch file hands its own to every node. A file that
needs a newer parameter therefore declares a newer version, and an older agent refuses it instead of misreading it.
"""

from __future__ import annotations

from collections.abc import Iterable

NEWEST = 2
_VERSION_1 = """
    autostart data.A data.b data.camp data.cost.a data.cost.b data.cost.c data.cost.points data.delta data.demand
    data.dimensions data.goal data.initial data.kind data.l1 data.leader data.least_squares data.linear data.lower
    data.max data.min data.offset data.on_silence data.options data.origin data.ramp data.role data.scale data.upper
    directed formation.assign formation.fence formation.names formation.obstacles formation.period formation.rank
    formation.silence formation.slots formation.turn method name neighbor_timeout neighbors one_way plant.external
    plant.heartbeat plant.lag plant.listen plant.max_rate plant.noise plant.response plant.timeout protocol.gain
    protocol.gain_p protocol.gain_q protocol.kind protocol.options protocol.p protocol.plugin protocol.q rate
    resumed robot.base_frame robot.deadband robot.frame robot.latency robot.max_acceleration robot.max_speed
    robot.max_turn_acceleration robot.max_turn_rate robot.model robot.pose_frame robot.pose_type robot.radius
    robot.reverse robot.stamped robot.start_tolerance seats simulation.disturbance.amplitude
    simulation.disturbance.at simulation.disturbance.gain simulation.disturbance.kind simulation.disturbance.omega
    simulation.disturbance.phase_step simulation.index simulation.network.burst simulation.network.delay
    simulation.network.duplicate simulation.network.jitter simulation.network.loss simulation.network.reorder
    simulation.seed start_hops start_timeout start_with team tolerance topics.command topics.emergency_stop
    topics.goal topics.localization topics.measurement trace tree.parent tree.rank tree.size tuning.blur
    tuning.impedance tuning.paced tuning.price_cap tuning.price_floor tuning.relaxation tuning.smoothing
    tuning.spread_gain tuning.sum_gain tuning.tracking version weights
"""


def version_for(names: Iterable[str]) -> int:
    """Return the oldest version that has all these parameters."""
    return 1 if set(names) <= set(_VERSION_1.split()) else NEWEST
