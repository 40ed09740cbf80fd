"""Every job is a plan over tasks: reading, searching, proving and checking.

A plan is a generator that runs in the caller. It submits tasks to an executor, and yields whenever
it must wait for one. `inline.py` has the executor that works in this process, and the package
`actors` the one on Ray.
"""
