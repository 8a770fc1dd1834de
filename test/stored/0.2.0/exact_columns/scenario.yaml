version: 1
problem: linear_equations
graph: path
duration: 8
tolerance: 0.001
partition: columns
deadline: 2
agents:
  a:
    A:
    - [1]
    - [2]
    b: [5, 1]
  b:
    A:
    - [2]
    - [-1]
    b: [0, -1]
solver: exact
