/**:
  ros__parameters:
    version: 1
    name: 'gen1'
    method: 'wave_dispatch'
    rate: 100.0
    protocol.kind: 'power'
    protocol.p: 0.0
    protocol.q: 1.5
    protocol.gain_p: 106.70081092616304
    protocol.gain_q: 301.7954678559742
    team: '78f90354db2c'
    neighbors:
    - 'gen2'
    - 'gen4'
    weights:
    - 1.0
    - 1.0
    data.cost.a: 0.001562
    data.cost.b: 7.92
    data.cost.c: 561.0
    data.demand: 60.0
    tuning.impedance: 127.4018438173867
    tuning.relaxation: 0.7
    tuning.tracking: 0.06248
