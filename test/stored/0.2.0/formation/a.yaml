/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'formation'
    rate: 20.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 3.0
    protocol.gain_q: 3.0
    team: '7bea06defdcf'
    neighbors:
    - 'b'
    weights:
    - 0.1
    seats:
    - 0.0
    tolerance: 0.03
    plant.lag: 0.1
    tree.size: 2
    data.initial:
    - 0.0
    - 0.0
    - 1.0
    data.offset:
    - 0.0
    - 0.0
    data.origin:
    - 0.0
    - 0.0
    - 1.0
    data.goal:
    - 0.5
    - 0.0
    data.role: 'leader'
    robot.model: 'unicycle'
    robot.max_speed: 0.22
    robot.max_turn_rate: 2.8
    robot.deadband: 0.0075
