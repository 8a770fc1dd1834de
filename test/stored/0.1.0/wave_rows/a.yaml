/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'wave_rows'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 1.2385164807134514
    protocol.gain_q: 3.5030536084951174
    team: '2dd2e328d368'
    neighbors:
    - 'b'
    weights:
    - 1.0
    data.initial:
    - 3.0
    - -1.0
    data.A:
    - 1.0
    - 2.0
    data.b:
    - 5.0
    tuning.impedance: 0.8
    tuning.relaxation: 0.86
    tuning.tracking: 8.074175964327473
