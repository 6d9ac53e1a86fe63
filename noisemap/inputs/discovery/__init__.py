"""Finding a first project in a user's files: `init` and the imports."""
