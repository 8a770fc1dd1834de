/**:
  ros__parameters:
    version: 1
    name: 'b'
    method: 'plugin_average'
    rate: 100.0
    protocol.kind: 'plugin_law'
    protocol.plugin: 'pi'
    team: '74b422236d8b'
    neighbors:
    - 'a'
    weights:
    - 1.0
    protocol.options: '{"gain":3}'
    data.initial:
    - 4.0
    simulation.index: 1
