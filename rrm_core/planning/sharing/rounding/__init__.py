"""From an allocation to a schedule: whole slots, or whole physical-layer frames."""
