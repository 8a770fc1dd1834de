/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'wave_dispatch'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 40.0
    protocol.gain_q: 80.0
    team: '5552f479e07d'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tuning.impedance: 32.25548902195609
    tuning.relaxation: 0.86
    tuning.sum_gain: 1.0
    tuning.spread_gain: 50.0
    tree.size: 2
    data.cost.a: 0.01
    data.cost.b: 8.0
    data.min: 10.0
    data.max: 150.0
    tuning.price_floor: -2.1
    tuning.price_cap: 13.1
