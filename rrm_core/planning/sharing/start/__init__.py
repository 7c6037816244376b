"""Where the loop starts: a first layout, a shorter cycle, or the plan before."""
