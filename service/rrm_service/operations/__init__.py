"""Everything that the service computes, as functions from a request model to response bytes.

The routes run them in worker processes and the command line runs them in its own, so both give
the same bytes.
"""
