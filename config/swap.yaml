# Eight TurtleBot-class robots swap places across a circle. Every straight path runs through its centre.
version: 1
problem: formation
graph: ring
rate: 20
deadline: 45
duration: 45
tolerance: 0.03
robot:
  model: unicycle
  radius: 0.105
  max_speed: 0.22
  max_acceleration: 0.5
  max_turn_rate: 2.8
  lag: 0.1
  noise: 0.005
network: {loss: 0.2, delay: 0.02, jitter: 0.08}
clocks: {aligned: false}
agents:
  r1: {initial: [1.5, 0, 3.1], offset: [-1.5, 0]}
  r2: {initial: [1.06, 1.06, -2.4], offset: [-1.06, -1.06]}
  r3: {initial: [0, 1.5, -1.6], offset: [0, -1.5]}
  r4: {initial: [-1.06, 1.06, -0.8], offset: [1.06, -1.06]}
  r5: {initial: [-1.5, 0, 0], offset: [1.5, 0]}
  r6: {initial: [-1.06, -1.06, 0.8], offset: [1.06, 1.06]}
  r7: {initial: [0, -1.5, 1.6], offset: [0, 1.5]}
  r8: {initial: [1.06, -1.06, 2.4], offset: [-1.06, 1.06]}
