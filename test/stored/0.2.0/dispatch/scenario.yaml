version: 1
problem: dispatch
graph: path
duration: 8
tolerance: 0.001
protocol: {gain_p: 200, gain_q: 200}
agents:
  a:
    cost: {a: 0.01, b: 8, c: 5}
    demand: 100
  b:
    cost: {a: 0.02, b: 7}
    demand: 20
