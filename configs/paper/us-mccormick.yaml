# The 16 US elections with McCormick envelopes, without and with the lower-bounding rule.
elections:   # the data is not in this repository: see docs/published-method.md
  - ../../../shared/elections/paper/Aspen*_ballots.txt
  - ../../../shared/elections/paper/Berkeley*_ballots.txt
  - ../../../shared/elections/paper/Oakland*_ballots.txt
  - ../../../shared/elections/paper/Pierce*_ballots.txt
  - ../../../shared/elections/paper/San*_ballots.txt
grid: {lower_bound_rule: [false, true]}
output: ../../results/paper/us-mccormick
method: orders
relaxation: mccormick
N_F: 1
timeout: 43200
solve_timeout: 600
