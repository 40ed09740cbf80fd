# The Irish, Glasgow and Senate elections. K rises until the bound stops improving or is within 10%.
elections:   # the data is not in this repository: see docs/benchmarks.md
  - ../../data/elections/paper/Dublin*_ballots.txt
  - ../../data/elections/paper/Meath*_ballots.txt
  - ../../data/elections/paper/GCC*_ballots.txt
  - ../../data/elections/paper/ACT*_ballots.txt
  - ../../data/elections/paper/NT*_ballots.txt
schedule: paper
output: ../../results/paper/real-elections
method: orders
group_exclusions: true
N_F: 5
timeout: 86400      # the paper's 24 hours
solve_timeout: 600
