"""A log of terminals, run through an NMS's two loops and judged by what was really there."""
