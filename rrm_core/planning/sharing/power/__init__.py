"""`save_power`: the same rates for the least RF power."""
