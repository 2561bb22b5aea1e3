version: 1
workflow:
  degree: {min: 1, max: 3}
  modules:
    read: {failure: [0.01, 0.02], cost: 3, replicas: 2}
    fast: {failure: 0.05, now: 2}
    slow: {availability: 99%, replicas: 1}
    reply: {failure: 0.01, now: 2, join: radio or (fibre and slow)}
  links:
    - {from: read, to: fast, failure: 0.02, cost: 0.25, wiring: any, now: [[1, 1], [2, 2]]}
    - {from: read, to: slow, failure: 0.02, wiring: [[2, 1]]}
    - {from: fast, to: reply, name: radio, failure: 0.2, wiring: straight}
    - {from: fast, to: reply, name: fibre}
    - {from: slow, to: reply, failure: 0.02}
budget: 15
