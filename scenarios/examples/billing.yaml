# A billing service grew up on the coast, where one storm can take out both copies of its orders.
# There is a little more money than it spends today. Where should the copies go?
#
#   relplan evaluate billing.yaml     how reliable is it today?
#   relplan explain billing.yaml      why does it fail?
#   relplan optimize billing.yaml     what is the best that the budget buys?
#
# The network is real; the failure rates and prices are made up.
name: Billing on the Polish backbone

network:
  topology: sndlib/polska
  node_availability: 99.8%
  link_failure_per_km: 4e-6       # fibre is cut in proportion to its length
  capacity: 3
  nodes:
    Warsaw: {availability: 99.97%, capacity: 6, cost: 2, zone: centre}
    Lodz: {mtbf: 2y, mttr: 8h, zone: centre}
    Krakow: {availability: 99.95%, capacity: 4, cost: 1.5, zone: south}
    Katowice: {zone: south}
    Poznan: {availability: 99.9%, capacity: 4, zone: west}
    Wroclaw: {availability: 99.9%, zone: west}
    Gdansk: {capacity: 4, zone: coast}
    Kolobrzeg: {zone: coast}
    Szczecin: {zone: coast}
  risks:
    coastal-storm: {failure: 2e-4, nodes: [Gdansk, Kolobrzeg], links: [[Szczecin, Poznan]]}

files:
  orders: {size: 2, at: [Gdansk, Kolobrzeg], copies: {min: 2, max: 4}}
  tariffs: {at: [Gdansk, Warsaw], copies: {min: 1, max: 4}}

programs:
  billing:
    needs: [orders, tariffs]
    at: [Warsaw, Poznan]
    copies: {min: 1, max: 3}
    allowed: [Warsaw, Krakow, Poznan, Wroclaw]    # the sites with staff on call

budget: 11
