# The problem of the paper's Case 4: four generators meet 230 MW at least cost.
# x* = (42.872, 52.560, 8.707, 125.862) MW. The agents run our exact solver. case4_flow.yaml has the paper's flow.
version: 1
problem: dispatch
graph: ring
rate: 100
duration: 4
tolerance: 1e-3
deadline: 3
agents:
  gen1: {cost: {a: 0.001562, b: 7.92, c: 561}, demand: 60}
  gen2: {cost: {a: 0.00194, b: 7.85, c: 310}, demand: 40}
  gen3: {cost: {a: 0.00482, b: 7.97, c: 78}, demand: 50}
  gen4: {cost: {a: 0.00228, b: 7.48, c: 459}, demand: 80}
