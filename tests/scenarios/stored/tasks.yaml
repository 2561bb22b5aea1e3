version: 1
network:
  file: links.csv
  columns: {km: Span}
  units: {km: mi}
  node_table: nodes.csv
  nodes:
    e: {failure: 0.05}
  node_failure: 0.01
  link_failure_per_km: 1.0e-04
  down: [d]
tasks:
  gate: {replicas: 2, at: [a, b], standby: 1, standby_at: [[c, e]], weight: 3}
  mail: {at: [b, c, d], size: 0.5}
min_survivors: 1
