# Case 3 of the paper: four agents each know some rows of Ax = b. x* = (0.25, 2, 0.75, 0, 2.25).
# The agents run the paper's flow, with its gains and its disturbance.
version: 1
problem: linear_equations
partition: rows
delta: 1
graph: ring
rate: 100
duration: 30
tolerance: 2e-3
protocol: {kind: power, p: 0, q: 1.5, gain_p: 3, gain_q: 3}
disturbance: {kind: sine, amplitude: 0.2, omega: 1}
agents:
  a:
    A: [[3, 4, -3, -2, -2], [1, -2, -4, -5, 3]]
    b: [2, 0]
    initial: [5, -4, 2, -1, 3]
  b:
    A: [[4, 5, -2, -2, -2], [0, -4, 4, 4, 4]]
    b: [5, 4]
    initial: [-3, 1, -5, 4, -2]
  c:
    A: [[3, -4, -3, 4, 2]]
    b: [-5]
    initial: [2, 5, 3, -4, -5]
  d:
    A: [[5, -3, -5, -5, 2]]
    b: [-4]
    initial: [-5, -2, 4, 5, 1]
