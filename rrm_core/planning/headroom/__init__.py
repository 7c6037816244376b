"""How much more could be sold at a place."""
