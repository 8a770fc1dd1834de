# Five robots agree on their mean heading. They face roughly west, where angles wrap from π to −π, so the plain mean of
# these numbers, 0.56, would point nearly the opposite way. The circular mean is 3.07.
version: 1
problem: consensus
average: true
angles: true
graph: ring
deadline: 4
tolerance: 1e-3
plant: {max_rate: 2}
agents:
  r1: {initial: 3.1}
  r2: {initial: -2.9}
  r3: {initial: 2.6}
  r4: {initial: -2.7}
  r5: {initial: 2.7}
