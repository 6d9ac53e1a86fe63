"""Meshes, vertical planes, rubber bands, lateral paths and image sources. Metres only, no decibels."""
