"""Propagation by BUB chapter 5 and by CNOSSOS-EU. Equation numbers are those of the BUB (BAnz AT 28.12.2018 B7)."""
