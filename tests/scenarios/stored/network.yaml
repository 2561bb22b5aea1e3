version: 1
network:
  graph:
    nodes:
      "(0, 1)": {failure: 0.1, x: 0, y: 1}
      "010": {}
    links:
      - {between: ["(0, 1)", "010"], failure: 0.25}
      - ["010", Köln]
  node_failure: 0
  link_reliability: "0.99999999999999999999"
