"""Finding the walls of least area that keep the limits."""
