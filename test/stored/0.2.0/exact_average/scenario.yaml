version: 1
problem: consensus
graph: path
duration: 8
tolerance: 0.001
deadline: 2
average: true
agents:
  a:
    initial: [0, 10]
  b:
    initial: [4, -3]
solver: exact
