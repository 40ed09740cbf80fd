# The 2013 ACT Senate count with its first 20 rounds fixed. The lower bounds are conditional.
elections:   # the data is not in this repository: see docs/benchmarks.md
  - ../../data/elections/paper/ACT2013_ballots.txt
grid: {K: [5, 25, 50, 80]}
output: ../../results/paper/act2013-fixed-rounds
method: orders
group_exclusions: true
R: 20
N_F: 5
timeout: 86400
solve_timeout: 600
