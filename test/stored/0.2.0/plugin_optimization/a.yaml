/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'plugin_optimization'
    rate: 100.0
    protocol.kind: 'plugin_law'
    protocol.plugin: 'pi'
    team: '167aa008ca2b'
    neighbors:
    - 'b'
    weights:
    - 1.0
    protocol.options: '{"gain":3}'
    data.initial:
    - 0.0
    data.kind: 'huber'
    data.options: '{"A":[[1],[2]],"b":[1,2.2]}'
    data.linear:
    - 0.0
