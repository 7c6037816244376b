"""The HTTP service and the `rrm` command. Its routes and flags are public; its modules are not."""
