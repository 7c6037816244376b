"""Benchmarks: each prints its figures beside their targets. See docs/performance.md."""
