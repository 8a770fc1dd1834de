/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'rows'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: '27bed5195dac'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.A:
    - 2.0
    - -1.0
    data.b:
    - 0.0
    data.delta: 2.0
    simulation.index: 1
