version: 1
problem: dispatch
graph: path
duration: 8
tolerance: 0.001
deadline: 2
agents:
  a:
    cost:
      points:
      - [10, 80]
      - [90, 800]
      - [150, 1500]
    ramp: 500
    initial: 40
  b: {demand: 100}
solver: exact
on_silence: hold
