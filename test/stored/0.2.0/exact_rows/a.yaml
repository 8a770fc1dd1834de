/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'exact_rows'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 20.0
    protocol.gain_q: 40.0
    team: '5fdf1dce10d5'
    neighbors:
    - 'b'
    weights:
    - 1.0
    tolerance: 0.001
    plant.lag: 0.02
    plant.max_rate: 200.0
    tree.size: 2
    data.initial:
    - 3.0
    - -1.0
    data.A:
    - 1.0
    - 2.0
    data.b:
    - 5.0
    data.least_squares: true
