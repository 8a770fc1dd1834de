/**:
  ros__parameters:
    version: 1
    name: 'a'
    method: 'plugin_consensus'
    rate: 100.0
    protocol.kind: 'plugin_law'
    protocol.plugin: 'pi'
    team: 'b68966d12192'
    neighbors:
    - 'b'
    weights:
    - 1.0
    protocol.options: '{"gain":3}'
    data.initial:
    - 0.0
