/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'exact_consensus'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: '0157f307ca6b'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    data.initial:
    - 0.0
    - 10.0
