# Four agents on a ring agree on a point, from starts far apart and under a disturbance. They run the paper's flow.
version: 1
problem: consensus
graph: ring
rate: 100
duration: 3
tolerance: 1e-3
protocol: {kind: power, p: 0, q: 1.5, gain_p: 3, gain_q: 3}
disturbance: {kind: sine, amplitude: 0.5, omega: 1, phase_step: 1}
agents:
  a: {initial: [0, 10]}
  b: {initial: [4, -3]}
  c: {initial: [9, 1]}
  d: {initial: [-8, 6]}
