# The 16 US elections with the MINLP, without and with the lower-bounding rule.
elections:   # the data is not in this repository: see docs/benchmarks.md
  - ../../data/elections/paper/Aspen*_ballots.txt
  - ../../data/elections/paper/Berkeley*_ballots.txt
  - ../../data/elections/paper/Oakland*_ballots.txt
  - ../../data/elections/paper/Pierce*_ballots.txt
  - ../../data/elections/paper/San*_ballots.txt
grid: {lower_bound_rule: [false, true]}
output: ../../results/paper/us-minlp
method: orders
relaxation: minlp
N_F: 1
timeout: 43200      # the paper's 12 hours
solve_timeout: 600
stall_timeout: 60   # the paper has such a limit, and does not give its value
