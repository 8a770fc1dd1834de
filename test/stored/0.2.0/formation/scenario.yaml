version: 1
problem: formation
graph: path
duration: 20
tolerance: 0.03
rate: 20
leader: a
goal: [0.5, 0]
robot: {model: unicycle, max_speed: 0.22, max_turn_rate: 2.8, lag: 0.1}
agents:
  a:
    initial: [0, 0, 1]
    offset: [0, 0]
    origin: initial
  b:
    initial: [1.5, 0.5, -1]
    offset: [1, 0]
