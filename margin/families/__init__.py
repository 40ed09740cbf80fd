"""The default method: best-first search over families of counts. docs/method.md gives the
arguments.
"""
