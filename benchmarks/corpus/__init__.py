"""Seeded requests that mix every feature, and the quality that the planner reaches on them."""
