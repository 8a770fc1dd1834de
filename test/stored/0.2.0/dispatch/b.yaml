/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'dispatch'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 200.0
    protocol.gain_q: 200.0
    team: '8ab01b13f297'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.cost.a: 0.02
    data.cost.b: 7.0
    data.demand: 20.0
    simulation.index: 1
