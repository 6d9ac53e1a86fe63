"""Putting a scene on its terrain, and running the kernels over it on threads."""
