# A warehouse robot stops for an obstacle that either its camera or its lidar reports. Every wire between two boards
# adds weight and a connector, so joining every replica to every other is dear. Which wires are worth having?
#
#   relplan optimize perception.yaml
#   relplan explain perception.yaml
#
# Failures are per shift. They and the costs are made up.
name: Which wires a robot's emergency stop needs

workflow:
  modules:
    power:  {failure: [0.001, 0.004], cost: 4, replicas: 2}     # the main battery, and the reserve
    camera: {failure: 0.03, cost: 2, replicas: {min: 1, max: 3}, now: 1}
    lidar:  {failure: 0.01, cost: 7, replicas: {min: 1, max: 2}, now: 2}
    fusion: {failure: 0.005, cost: 5, replicas: {min: 1, max: 3}, now: 2, join: or}
    brake:  {failure: 0.002, cost: 3, replicas: 2}
  links:
    - {from: power, to: camera, failure: 0.004, cost: 0.5, wiring: any, now: straight}
    - {from: power, to: lidar, failure: 0.004, cost: 0.5, wiring: straight}
    - {from: camera, to: fusion, failure: 0.02, cost: 1, wiring: any, now: straight}
    - {from: lidar, to: fusion, failure: 0.02, cost: 1, wiring: any, now: straight}
    - {from: fusion, to: brake, failure: 0.01, cost: 1.5, wiring: any, now: straight}

budget: 50
