/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'exact_columns'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: 'cabd0e5eda63'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    data.A:
    - 1.0
    - 2.0
    data.b:
    - 5.0
    - 1.0
