# The system of Case 3 shared out by columns: each agent finds its own unknowns, and b is the sum of the shares.
# The agents run our exact solver. case3_columns_flow.yaml has the paper's flow.
version: 1
problem: linear_equations
partition: columns
graph: ring
deadline: 4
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
