# Nine robots form a wedge, cross a fenced field of obstacles, lose one of their number, and end as a polygon.
version: 1
problem: formation
graph: ring
rate: 20
duration: 48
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
shape: {kind: wedge, spacing: 0.6}
assign: true
goal: [-2.4, 0]
obstacles: [[-0.2, 0.9, 0.35], [0.3, -0.2, 0.3], [-0.4, -1.2, 0.25]]
fence: [-4, -2, 4, 2]
events:
  - {at: 10, set: {goal: [2.5, 0]}}
  - {at: 10, set: {shape: {kind: polygon, spacing: 0.7}}}
  - {at: 16, kill: r1}
agents:
  r1: {initial: [-1.3, 1.4, 0]}
  r2: {initial: [-3.5, -1.5, 1]}
  r3: {initial: [-2.2, -1.6, 2]}
  r4: {initial: [-3.6, 0.2, 3]}
  r5: {initial: [-1.2, -0.9, -2]}
  r6: {initial: [-2.7, 1.6, -1]}
  r7: {initial: [-2.6, -0.1, 0.5]}
  r8: {initial: [-3.5, 1.0, 1.5]}
  r9: {initial: [-1.9, 0.8, 2.5]}
