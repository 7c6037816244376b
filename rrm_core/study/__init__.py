"""The rest of the paper: its traffic, its other schemes and its statistics."""
