/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'exact_rows'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: '5fdf1dce10d5'
    neighbors:
    - 'a'
    weights:
    - 1.0
    tolerance: 0.001
    plant.lag: 0.02
    plant.max_rate: 200.0
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.A:
    - 2.0
    - -1.0
    - 1.0
    - 1.0
    data.b:
    - 0.0
    - 3.3
    data.least_squares: true
    simulation.index: 1
