"""Operators' orbit files, to the `orbit` of a request."""
