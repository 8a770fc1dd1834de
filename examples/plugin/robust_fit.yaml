# A line y = 1 + 2t from three sensors. One of the third's readings is far out.
problem: optimization
graph: path
duration: 6
agents:
  a: {cost: {kind: huber, A: [[1, -3], [1, -2], [1, 2]], b: [-5, -3, 5], delta: 0.5}}
  b: {cost: {kind: huber, A: [[1, -1], [1, 0], [1, 3]], b: [-1, 1, 7], delta: 0.5}}
  c: {cost: {kind: huber, A: [[1, -2], [1, 1], [1, 2]], b: [-3, 90, 5], delta: 0.5}}
