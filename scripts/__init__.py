"""Maintenance scripts behind the Makefile."""
