# A day of a microgrid in 72 s, so 3 s are an hour. The town's load and the sun's limit follow two tables, and a cloud
# passes at noon. The battery has no ramp, so it covers the cloud until the engines have caught up. Its cost makes it
# charge while power is cheap and discharge in the evening; its state of charge is not modelled.
# It runs the exact solver, which is ours. The numbers are made up.
problem: dispatch
graph: ring
rate: 50
duration: 78
tolerance: 1e-3
on_silence: hold
agents:
  gas: {cost: {a: 8, b: 50}, min: 0.5, max: 4, ramp: {up: 0.4, down: 0.8}, initial: 2.5}
  diesel: {cost: {a: 10, b: 100}, min: 0, max: 3, ramp: 0.5, initial: 0}
  battery: {cost: {a: 20, b: 85}, min: -2, max: 2, initial: 0}
  sun: {cost: {b: 0}, max: 6, initial: 0}
  town: {demand: 2.5}
events:
  - {at: 0, agent: town, profile: {demand: microgrid_load.csv}}
  - {at: 0, agent: sun, profile: {max: microgrid_sun.csv}}
