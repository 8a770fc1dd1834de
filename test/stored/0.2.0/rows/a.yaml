/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'rows'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: '27bed5195dac'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    data.initial:
    - 3.0
    - -1.0
    data.A:
    - 1.0
    - 2.0
    data.b:
    - 5.0
    data.delta: 2.0
