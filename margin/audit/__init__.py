"""From a lower bound on the margin to an audit of the paper ballots."""
