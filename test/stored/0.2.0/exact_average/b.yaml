/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'exact_average'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: 'fc250fea932a'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.initial:
    - 4.0
    - -3.0
    simulation.index: 1
