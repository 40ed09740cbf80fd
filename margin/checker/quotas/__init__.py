"""The step that rules out a goal whatever the order of the seatings before it.

Only proofs with many seats use it.
"""
