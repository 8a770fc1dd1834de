/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'formation'
    rate: 20.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: '7bea06defdcf'
    neighbors:
    - 'a'
    weights:
    - 1.0
    seats:
    - 0.0
    tolerance: 0.03
    plant.lag: 0.1
    tree.size: 2
    tree.rank: 1
    tree.parent: 'a'
    data.initial:
    - 1.5
    - 0.5
    - -1.0
    data.offset:
    - 1.0
    - 0.0
    data.role: 'follower'
    robot.model: 'unicycle'
    robot.max_speed: 0.22
    robot.max_turn_rate: 2.8
    robot.deadband: 0.0075
    simulation.index: 1
