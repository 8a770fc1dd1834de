/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'exact_dispatch'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 40.0
    protocol.gain_q: 80.0
    team: '3065f9603948'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.demand: 100.0
    data.min: 0.0
    data.max: 0.0
    data.on_silence: 'hold'
    tuning.price_floor: -2.1666666666700003
    tuning.price_cap: 13.83333333337
    tuning.paced: true
    simulation.index: 1
