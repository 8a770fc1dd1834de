version: 1
problem: optimization
graph: path
duration: 4
tolerance: 0.001
agents:
  a:
    cost:
      kind: least_squares
      A:
      - [1, 0]
      - [1, 1]
      b: [1, 3]
    l1: 0.2
  b:
    cost:
      kind: quadratic
      Q:
      - [1, 0]
      - [0, 3]
      c: [0, -4]
    max: [5, 1.2]
