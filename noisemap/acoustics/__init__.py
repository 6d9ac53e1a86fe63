"""Bands, weightings, level sums and air absorption."""
