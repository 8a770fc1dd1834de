/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'average'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: 'a40f899148df'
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
