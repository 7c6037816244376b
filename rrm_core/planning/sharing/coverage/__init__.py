"""Revisit bounds and logon areas, as constraints on where and when beams are lit."""
