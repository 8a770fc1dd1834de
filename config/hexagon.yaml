# Six TurtleBot-class robots form a hexagon with 1 m sides, with lagging bases, noisy odometry and a lossy network.
version: 1
problem: formation
graph: ring
rate: 50
duration: 40
tolerance: 0.03
robot: {model: unicycle, max_speed: 0.22, max_turn_rate: 2.8, lag: 0.1, noise: 0.005}
network: {loss: 0.1}
agents:
  r1: {initial: [2.6, -1.9, 2.1], offset: [1, 0]}
  r2: {initial: [1.2, 2.8, -0.4], offset: [0.5, 0.866025]}
  r3: {initial: [-0.3, -0.8, 3.0], offset: [-0.5, 0.866025]}
  r4: {initial: [-2.7, 2.1, 1.2], offset: [-1, 0]}
  r5: {initial: [-2.2, -2.5, -2.3], offset: [-0.5, -0.866025]}
  r6: {initial: [0.4, -2.9, 0.5], offset: [0.5, -0.866025]}
