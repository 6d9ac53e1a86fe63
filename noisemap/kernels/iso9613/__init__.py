"""Propagation by ISO 9613-2:1996, whose equation numbers these are."""
