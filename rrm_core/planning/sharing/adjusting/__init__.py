"""Time on fixed beams in an update: change a finished schedule only where that pays."""
