# The system of Case 3 shared out by columns: each agent finds its own unknowns, and b is the sum of the shares.
# The agents run the paper's flow, with the gains of its Case 3.
version: 1
problem: linear_equations
partition: columns
graph: ring
duration: 6
protocol: {kind: power, p: 0, q: 1.5, gain_p: 3, gain_q: 3}
agents:
  a:
    A: [[3, 4], [1, -2], [4, 5], [0, -4], [3, -4], [5, -3]]
    b: [2, 0, 0, 0, 0, 0]
  b:
    A: [[-3], [-4], [-2], [4], [-3], [-5]]
    b: [0, 0, 5, 4, 0, 0]
  c:
    A: [[-2], [-5], [-2], [4], [4], [-5]]
    b: [0, 0, 0, 0, -5, 0]
  d:
    A: [[-2], [3], [-2], [4], [2], [2]]
    b: [0, 0, 0, 0, 0, -4]
