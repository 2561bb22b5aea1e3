version: 1
name: Every key of a placement
network:
  generate: {ring: 4}
  links:
    - ["0", "1", 0.2]
    - {between: ["1", "2"], availability: 90%, parallel: true}
    - {between: ["0", "2"], mtbf: 9d, mttr: 24h}
  node_availability: 99%
  link_failure: 0.05
  capacity: 4
  nodes:
    "0": {failure: 0.02, capacity: unlimited, cost: 2, open_cost: 1, zone: "NO"}
    "1": {reliability: 0.97, zone: "NO"}
  risks:
    storm: {failure: 0.001, zones: ["NO"], nodes: ["3"], links: [["1", "2"]]}
  cut: [["2", "3"]]
files:
  orders: {size: 2, at: ["0", "2"], copies: {min: 1}, fixed: ["0"], zones: 2}
  ledger:
    at: ["0", "1", "3"]
    quorum: majority
programs:
  billing: {needs: [orders, ledger], at: ["1", "2"], allowed: ["0", "1", "2"]}
  audit: {needs: [orders], at: ["3"], fixed: true}
measure: dpr
program: billing
budget: 20
target: 99.9%
max_moves: 2
