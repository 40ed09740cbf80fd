"""The checker of lower bounds. docs/proofs.md gives each rule and its reason; read this package
beside it.

It shares no code with the search, and takes only choices from a proof. Every amount is a whole
number of tiny units, rounded in the direction that makes a proof harder. Start at `check.py`. The
core is the files in this folder, which are written for the plain count; `laws/` has what a statute
does otherwise.
"""
