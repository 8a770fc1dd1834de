/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'wave_optimization'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: 'a60dfa4678f7'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    tuning.impedance: 1.2955565587325781
    tuning.relaxation: 0.91
    tuning.sum_gain: 0.4198212717045359
    tuning.spread_gain: 3.3585701736362874
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.initial:
    - 0.0
    - 0.0
    data.kind: 'quadratic'
    data.options: '{"Q":[[1.0,0.0],[0.0,3.0]],"c":[0.0,-4.0]}'
    data.upper:
    - 5.0
    - 1.2
    data.linear:
    - 0.0
    - 0.0
    simulation.index: 1
