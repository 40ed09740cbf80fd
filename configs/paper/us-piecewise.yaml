# The 16 US elections with the piecewise relaxation.
elections:   # the data is not in this repository: see docs/published-method.md
  - ../../../shared/elections/paper/Aspen*_ballots.txt
  - ../../../shared/elections/paper/Berkeley*_ballots.txt
  - ../../../shared/elections/paper/Oakland*_ballots.txt
  - ../../../shared/elections/paper/Pierce*_ballots.txt
  - ../../../shared/elections/paper/San*_ballots.txt
grid: {K: [5, 10, 15, 20]}
output: ../../results/paper/us-piecewise
method: orders
relaxation: piecewise
N_F: 1
timeout: 43200
solve_timeout: 600
