# An online shop is already running, and each new copy takes a weekend to migrate.
# Which three moves help most?
#
#   relplan optimize three-moves.yaml
#   relplan sites three-moves.yaml --program checkout
#   relplan compare three-moves.yaml --optimize --sweep max_moves=0,1,2,3
#
# The network is real; the failure rates are made up.
name: Improving today's layout with three moves

network:
  topology: topozoo/Abilene
  node_availability: 99.9%
  link_failure_per_km: 4e-6
  capacity: 4
  nodes:
    New York: {availability: 99.95%, capacity: 6}
    Chicago: {availability: 99.97%}
    Houston: {availability: 99.7%}
    Sunnyvale: {availability: 99.95%}
  risks:
    earthquake: {failure: 1e-4, nodes: [Sunnyvale, Los Angeles]}
    hurricane: {failure: 3e-4, nodes: [Houston], links: [[Atlanta, Washington DC]]}

# With no `copies`, each keeps as many as it has today.
files:
  catalogue: {size: 2, at: [Sunnyvale, Los Angeles]}
  accounts: {at: [New York, Houston], fixed: [New York]}
  stock: {at: [Seattle, Houston]}

programs:
  search: {needs: [catalogue], at: [Sunnyvale, Seattle]}
  checkout: {needs: [catalogue, accounts, stock], at: [New York, Atlanta]}

max_moves: 3
