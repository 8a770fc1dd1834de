version: 1
problem: dispatch
graph: path
duration: 8
tolerance: 0.001
deadline: 2
agents:
  a:
    cost: {a: 0.01, b: 8}
    min: 10
    max: 150
  b: {demand: 100}
solver: waves
