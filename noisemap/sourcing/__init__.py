"""From the files that a user has to a project: importing OpenStreetMap, and guessing what a folder holds."""
