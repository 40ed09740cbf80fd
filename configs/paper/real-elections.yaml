# The Irish, Glasgow and Senate elections. K rises until the bound stops improving or is within 10%.
elections:   # the data is not in this repository: see docs/published-method.md
  - ../../../shared/elections/paper/Dublin*_ballots.txt
  - ../../../shared/elections/paper/Meath*_ballots.txt
  - ../../../shared/elections/paper/GCC*_ballots.txt
  - ../../../shared/elections/paper/ACT*_ballots.txt
  - ../../../shared/elections/paper/NT*_ballots.txt
schedule: paper
output: ../../results/paper/real-elections
method: orders
group_exclusions: true
N_F: 5
timeout: 86400      # the paper's 24 hours
solve_timeout: 600
