"""Pools: their prices in the search, and their terminals' quotas in whole slots."""
