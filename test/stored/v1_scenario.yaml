version: 1
problem: consensus
average: true
graph: [[a, b], [b, c, 0.5], [a, c]]
rate: 100
duration: 7
tolerance: 1e-3
seed: 0
start_range: 100
neighbor_timeout: 0.5
team: stored
protocol: {kind: power, p: 0, q: 1.5, gain_p: 3, gain_q: 3}
agents:
  a: {initial: [0, 10]}
  b: {initial: [4, -3], rate: 80}
  c: {initial: [9, 1]}
disturbance: {kind: sine, amplitude: 0.5, omega: 1, phase_step: 1}
network: {loss: 0.2, burst: 1, delay: 0.02, jitter: 0.01, reorder: 0.05, duplicate: 0.05}
clocks: {aligned: false, drift: 0.01}
events:
  - {at: 1, kill: b}
  - {at: 2, start: b}
  - {at: 3, cut: [a, c]}
  - {at: 4, heal: [a, c]}
