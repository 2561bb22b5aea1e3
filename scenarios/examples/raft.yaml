# A Raft group accepts writes while a majority of its five members are up and can reach one another.
# Today they sit in the five cities with offices. Would other cities do better?
#
#   relplan optimize raft.yaml
#   relplan evaluate raft.yaml --down Frankfurt             what is the risk during its maintenance?
#   relplan compare raft.yaml --optimize --sweep files.cluster-state.copies=5,7
#
# The network is real; the failure rates are made up.
name: A five-member Raft group across Europe

network:
  topology: sndlib/nobel-eu
  node_availability: 99.8%
  link_failure_per_km: 4e-6
  nodes:
    # The larger data centres. Those that share a zone share a power market and a regulator.
    Amsterdam: {availability: 99.95%, zone: benelux}
    Brussels: {availability: 99.9%, zone: benelux}
    Frankfurt: {availability: 99.97%, zone: germany}
    Berlin: {availability: 99.9%, zone: germany}
    Hamburg: {availability: 99.9%, zone: germany}
    Munich: {availability: 99.93%, zone: germany}
    Paris: {availability: 99.95%, zone: france}
    Lyon: {availability: 99.9%, zone: france}
    Strasbourg: {zone: france}
    Bordeaux: {zone: france}
    London: {availability: 99.95%}
    Milan: {availability: 99.9%}
    Zurich: {availability: 99.96%}

files:
  cluster-state:
    at: [Dublin, London, Frankfurt, Madrid, Stockholm]
    copies: 5
    quorum: majority
    zones: 4
    fixed: [Frankfurt]      # the operations team is here
