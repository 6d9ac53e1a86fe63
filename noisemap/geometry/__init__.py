"""Meshes, profiles and paths, in metres. No decibels.

Numbers of sections and equations are those of the BUB (BAnz AT 28.12.2018 B7). The weather factor in `screen` is
eq. 18 of ISO 9613-2, and eq. 27 of RLS-90; its A-weighted screening is eq. 25 of RLS-90.
"""
