# margin sweep configs/sweep.yaml
# The published method on the synthetic example, at three values of K.
elections: [../margin/example.blt]
grid: {K: [2, 5, 15]}
output: ../results/example
method: orders
group_exclusions: true
timeout: 20
