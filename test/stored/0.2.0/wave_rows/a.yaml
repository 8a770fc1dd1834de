/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'wave_rows'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: '2dd2e328d368'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tuning.impedance: 0.8
    tuning.relaxation: 0.86
    tuning.sum_gain: 1.341640786499874
    tuning.spread_gain: 2.341640786499874
    tree.size: 2
    data.initial:
    - 3.0
    - -1.0
    data.A:
    - 1.0
    - 2.0
    data.b:
    - 5.0
