# A card payment is authorised when the balance check answers, and so does either the fraud model or the simpler
# rules behind it. How many replicas should each service have?
#
#   relplan evaluate payments.yaml
#   relplan optimize payments.yaml
#   relplan pareto payments.yaml
#
# Failures are per payment, and costs per month. All are made up.
name: Replicas for each step of a card payment

workflow:
  modules:
    gateway:     {failure: 0.002, cost: 2, replicas: {min: 1, max: 4}, now: 2}
    balance:     {failure: 0.004, cost: 6, replicas: {min: 1, max: 4}, now: 1}
    features:    {failure: 0.01, cost: 3, replicas: {min: 1, max: 4}, now: 2}
    fraud-model: {failure: 0.02, cost: 8, replicas: {min: 1, max: 4}, now: 3}
    fraud-rules: {failure: 0.005, cost: 1, replicas: {min: 1, max: 4}, now: 1}
    authorise:
      failure: 0.001
      cost: 3
      replicas: {min: 1, max: 4}
      now: 2
      join: balance and (fraud-model or fraud-rules)
  links:
    - {from: gateway, to: balance, failure: 0.003, cost: 0.1}
    - {from: gateway, to: features, failure: 0.003, cost: 0.1}
    - {from: features, to: fraud-model, failure: 0.003, cost: 0.1}
    - {from: features, to: fraud-rules, failure: 0.003, cost: 0.1}
    - {from: balance, to: authorise, failure: 0.003, cost: 0.1}
    - {from: fraud-model, to: authorise, failure: 0.003, cost: 0.1}
    - {from: fraud-rules, to: authorise, failure: 0.003, cost: 0.1}

budget: 55
