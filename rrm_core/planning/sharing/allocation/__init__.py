"""Time on fixed beams: who gets how much of each, and the prices that follow."""
