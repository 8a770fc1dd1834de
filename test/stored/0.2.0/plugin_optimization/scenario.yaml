version: 1
problem: optimization
graph: path
duration: 8
tolerance: 0.001
protocol: {law: pi, gain: 3}
agents:
  a:
    cost:
      kind: huber
      A:
      - [1]
      - [2]
      b: [1, 2.2]
  b:
    cost:
      kind: quadratic
      Q:
      - [1]
      c: [-1]
