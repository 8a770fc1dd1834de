# Case 4 on a bad network: a generator dies and returns, the ring splits and heals, and a demand changes.
# The agents run the paper's projected flow.
version: 1
problem: dispatch
graph: ring
duration: 14
tolerance: 1e-3
protocol: {kind: power, p: 0, q: 1.5, gain_p: 200, gain_q: 200}
network: {loss: 0.2, delay: 0.02}
agents:
  gen1: {cost: {a: 0.001562, b: 7.92, c: 561}, demand: 60}
  gen2: {cost: {a: 0.00194, b: 7.85, c: 310}, demand: 40}
  gen3: {cost: {a: 0.00482, b: 7.97, c: 78}, demand: 50}
  gen4: {cost: {a: 0.00228, b: 7.48, c: 459}, demand: 80}
events:
  - {at: 2, kill: gen2}
  - {at: 4, start: gen2}
  - {at: 7, cut: [gen1, gen2]}
  - {at: 7, cut: [gen3, gen4]}
  - {at: 9, heal: [gen1, gen2]}
  - {at: 9, heal: [gen3, gen4]}
  - {at: 10, agent: gen1, set: {demand: 75}}
