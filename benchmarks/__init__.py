"""Measurements of the figures in the manual. See docs/performance.md."""
