/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'consensus'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: 'fc489eda559f'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    data.initial:
    - 0.0
    - 10.0
    simulation.disturbance.kind: 'sine'
    simulation.disturbance.amplitude: 0.5
    simulation.disturbance.phase_step: 1.0
