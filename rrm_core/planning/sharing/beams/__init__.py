"""Moves that change the beams, each weighed at the allocation's prices."""
