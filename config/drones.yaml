# Eight drones that take a velocity rise from a row to a cube, and then each crosses to the opposite corner.
version: 1
problem: formation
dimensions: 3
graph: ring
rate: 20
duration: 25
tolerance: 0.05
robot: {radius: 0.15, max_speed: 0.5, max_acceleration: 2, lag: 0.15, noise: 0.005}
network: {loss: 0.2, delay: 0.02, jitter: 0.08}
clocks: {aligned: false}
goal: [0, 0, 1]
fence: [-4, -4, 0, 4, 4, 4]
events:
  - at: 10
    set:
      shape: [[1, 1, 2], [1, -1, 2], [1, 1, 0], [1, -1, 0], [-1, 1, 2], [-1, -1, 2], [-1, 1, 0], [-1, -1, 0]]
agents:
  cf1: {initial: [-2.8, 0, 0.3], offset: [-1, -1, 0]}
  cf2: {initial: [-2.0, 0, 0.3], offset: [-1, 1, 0]}
  cf3: {initial: [-1.2, 0, 0.3], offset: [-1, -1, 2]}
  cf4: {initial: [-0.4, 0, 0.3], offset: [-1, 1, 2]}
  cf5: {initial: [0.4, 0, 0.3], offset: [1, -1, 0]}
  cf6: {initial: [1.2, 0, 0.3], offset: [1, 1, 0]}
  cf7: {initial: [2.0, 0, 0.3], offset: [1, -1, 2]}
  cf8: {initial: [2.8, 0, 0.3], offset: [1, 1, 2]}
