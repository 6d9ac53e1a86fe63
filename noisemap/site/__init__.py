"""Everything in its place on the terrain, and checked for plausibility."""
