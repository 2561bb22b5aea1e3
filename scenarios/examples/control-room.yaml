# A water utility runs four tasks on the servers of a control room and its pumping stations. No server has room for
# everything, and losing pump control is far worse than losing the historian. Who should run what?
#
#   relplan optimize control-room.yaml
#   relplan explain control-room.yaml
#
# The network and its failure rates are made up.
name: Four tasks sharing a water utility's servers

network:
  node_mtbf: 1y
  node_mttr: 24h
  link_failure: 0.002
  capacity: 2
  links:
    - [control-a, control-b, 1e-4]      # one room, one switch
    - [control-a, intake]
    - [control-a, treatment]
    - [control-b, treatment]
    - [control-b, reservoir]
    - [intake, treatment]
    - [treatment, reservoir]
    - [reservoir, north-pumps]
    - [reservoir, south-pumps]
    - [north-pumps, south-pumps, 0.01]  # a radio link
    - [south-pumps, intake]
  nodes:
    control-a: {mtbf: 3y, mttr: 4h, capacity: 3, zone: control-room}
    control-b: {mtbf: 3y, mttr: 4h, capacity: 3, zone: control-room}
    treatment: {mtbf: 2y, mttr: 8h, capacity: 3}
  risks:
    control-room-fire: {failure: 2e-5, zones: [control-room]}

tasks:
  pump-control: {replicas: 3, weight: 10, zones: 2, at: [reservoir, north-pumps, south-pumps]}
  dosing: {replicas: 3, weight: 10, fixed: [treatment], at: [intake, treatment, reservoir]}
  alarms: {replicas: {min: 3, max: 4}, weight: 3, at: [control-a, control-b, intake]}
  historian: {replicas: 2, size: 2, at: [control-a, control-b]}
