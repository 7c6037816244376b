"""A plan as a binary table in CCSDS space packets. docs/telecommand.md is the specification."""
