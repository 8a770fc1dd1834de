/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'dispatch'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 200.0
    protocol.gain_q: 200.0
    team: '8ab01b13f297'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    data.cost.a: 0.01
    data.cost.b: 8.0
    data.cost.c: 5.0
    data.demand: 100.0
