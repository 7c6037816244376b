"""Where the satellite is: from mean elements or states to the Earth-fixed track of a plan."""
