# Each object in an archive is cut into six fragments, of which any four rebuild it.
# Sites in one region can fail together, so it matters how many fragments each region holds.
# What is the cheapest layout with five nines?
#
#   relplan optimize archive.yaml
#   relplan explain archive.yaml
#   relplan pareto archive.yaml       what would each further nine cost?
#
# The network is real; the failure rates and prices are made up.
name: Erasure-coded storage over zones with shared risks

network:
  topology: sndlib/nobel-germany
  node_availability: 99.9%
  link_failure_per_km: 4e-6
  nodes:
    Hamburg: {zone: north, cost: 3}
    Bremen: {zone: north, cost: 2}
    Norden: {zone: north, availability: 99.5%}
    Hannover: {zone: centre, cost: 3}
    Frankfurt: {zone: centre, cost: 4, availability: 99.97%}
    Berlin: {zone: east, cost: 3}
    Leipzig: {zone: east, cost: 2}
    Essen: {zone: west}
    Dortmund: {zone: west}
    Duesseldorf: {zone: west, cost: 2}
    Koeln: {zone: west, cost: 2}
    Mannheim: {zone: south-west, cost: 2}
    Karlsruhe: {zone: south-west, cost: 2}
    Stuttgart: {zone: south-west, cost: 3}
    Nuernberg: {zone: south, cost: 2}
    Muenchen: {zone: south, cost: 4}
    Ulm: {zone: south, cost: 2}
  risks:
    storm-surge: {failure: 2e-4, zones: [north]}
    western-blackout: {failure: 3e-4, zones: [west]}
    rhine-flood: {failure: 1e-4, nodes: [Koeln, Duesseldorf, Mannheim, Karlsruhe]}
    shared-duct: {failure: 5e-4, links: [[Frankfurt, Nuernberg], [Frankfurt, Leipzig]]}

files:
  archive:
    at: [Essen, Dortmund, Koeln, Norden, Bremen, Leipzig]     # where storage was cheap
    copies: {min: 6, max: 8}
    quorum: 4
    zones: 3

target: 99.999%
