# The 16 US elections with the piecewise relaxation.
elections:   # the data is not in this repository: see docs/benchmarks.md
  - ../../data/elections/paper/Aspen*_ballots.txt
  - ../../data/elections/paper/Berkeley*_ballots.txt
  - ../../data/elections/paper/Oakland*_ballots.txt
  - ../../data/elections/paper/Pierce*_ballots.txt
  - ../../data/elections/paper/San*_ballots.txt
grid: {K: [5, 10, 15, 20]}
output: ../../results/paper/us-piecewise
method: orders
relaxation: piecewise
N_F: 1
timeout: 43200
solve_timeout: 600
