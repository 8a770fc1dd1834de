/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'exact_dispatch'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 40.0
    protocol.gain_q: 80.0
    team: '3065f9603948'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    data.cost.points:
    - 10.0
    - 80.0
    - 90.0
    - 800.0
    - 150.0
    - 1500.0
    data.min: 10.0
    data.max: 150.0
    data.ramp: 500.0
    data.initial:
    - 40.0
    data.on_silence: 'hold'
    tuning.price_floor: -2.1666666666700003
    tuning.price_cap: 13.83333333337
    tuning.paced: true
