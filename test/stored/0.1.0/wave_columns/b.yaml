/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'wave_columns'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 1.2385164807134514
    protocol.gain_q: 3.5030536084951174
    team: '129516e681f1'
    neighbors:
    - 'a'
    weights:
    - 1.0
    data.A:
    - 2.0
    - -1.0
    data.b:
    - 0.0
    - -1.0
    tuning.impedance: 0.64
    tuning.relaxation: 0.86
    tuning.tracking: 8.074175964327473
    simulation.index: 1
