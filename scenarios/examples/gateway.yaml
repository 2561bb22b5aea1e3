# The replicas of an emergency-call gateway share their state over the direct links between their hosts. The service is
# sound while at least two survive and all the survivors stay connected; otherwise it fails over to a standby group.
# Which nodes should host the two groups?
#
#   relplan optimize gateway.yaml
#   relplan optimize gateway.yaml --down Hannover     plan again after losing a node
#   relplan optimize gateway.yaml --baseline          what the published heuristic would pick
#
# The network is real; the failure rates are made up.
name: Hosts and a standby group for an emergency-call gateway

network:
  topology: sndlib/nobel-germany
  node_availability: 99.7%
  link_failure_per_km: 1e-5
  nodes:
    Frankfurt: {availability: 99.95%}
    Hannover: {availability: 99.9%}
    Hamburg: {availability: 99.9%}
    Muenchen: {availability: 99.9%}
    Norden: {availability: 99%}

tasks:
  call-gateway:
    replicas: {min: 3, max: 4}
    at: [Berlin, Hamburg, Bremen]
    standby: 1
    standby_at: [[Muenchen, Ulm, Stuttgart]]
