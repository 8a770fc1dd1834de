/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'plugin_optimization'
    rate: 100.0
    protocol.kind: 'plugin_law'
    protocol.plugin: 'pi'
    team: '167aa008ca2b'
    neighbors:
    - 'a'
    weights:
    - 1.0
    protocol.options: '{"gain":3}'
    data.initial:
    - 0.0
    data.kind: 'quadratic'
    data.options: '{"Q":[[1.0]],"c":[-1.0]}'
    data.linear:
    - 0.0
    simulation.index: 1
