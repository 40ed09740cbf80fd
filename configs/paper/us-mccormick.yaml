# The 16 US elections with McCormick envelopes, without and with the lower-bounding rule.
elections:   # the data is not in this repository: see docs/benchmarks.md
  - ../../data/elections/paper/Aspen*_ballots.txt
  - ../../data/elections/paper/Berkeley*_ballots.txt
  - ../../data/elections/paper/Oakland*_ballots.txt
  - ../../data/elections/paper/Pierce*_ballots.txt
  - ../../data/elections/paper/San*_ballots.txt
grid: {lower_bound_rule: [false, true]}
output: ../../results/paper/us-mccormick
method: orders
relaxation: mccormick
N_F: 1
timeout: 43200
solve_timeout: 600
