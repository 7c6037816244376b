"""Monte Carlo studies for the command line: sweeps, and the paper's tables and figures."""
