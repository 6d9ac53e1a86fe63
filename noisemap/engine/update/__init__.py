"""Renewing an earlier run's levels after an edit, by tracing only the paths that the edit can move."""
