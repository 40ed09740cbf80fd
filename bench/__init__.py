"""Benchmarks. `python -m bench TABLE` prints one table of docs/benchmarks.md."""
