"""The level between the cells of a grid, for isophones and pictures."""
