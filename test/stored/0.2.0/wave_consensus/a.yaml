/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'wave_consensus'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: 'f4c7b5610cf4'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tuning.impedance: 2.5
    tuning.relaxation: 0.7
    tuning.sum_gain: 0.5
    tuning.spread_gain: 1.0
    tree.size: 2
    data.initial:
    - 0.0
    - 10.0
