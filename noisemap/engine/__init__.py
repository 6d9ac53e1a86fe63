"""Solving a site: tiles, threads, cluster and resuming."""
