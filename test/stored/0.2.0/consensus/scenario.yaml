version: 1
problem: consensus
graph: path
duration: 8
tolerance: 0.001
disturbance: {kind: sine, amplitude: 0.5, omega: 1, phase_step: 1}
agents:
  a:
    initial: [0, 10]
  b:
    initial: [4, -3]
