/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'wave_columns'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: '129516e681f1'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    tuning.impedance: 0.64
    tuning.relaxation: 0.86
    tuning.sum_gain: 0.447213595499958
    tuning.spread_gain: 1.0
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.A:
    - 2.0
    - -1.0
    data.b:
    - 0.0
    - -1.0
    simulation.index: 1
