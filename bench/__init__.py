"""Benchmarks and experiments. docs/performance.md says how to run them."""
