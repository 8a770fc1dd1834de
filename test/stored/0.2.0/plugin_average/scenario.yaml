version: 1
problem: consensus
graph: path
duration: 8
tolerance: 0.001
protocol: {law: pi, gain: 3}
agents:
  a: {initial: 0}
  b: {initial: 4}
average: true
