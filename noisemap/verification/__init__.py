"""Running the published test cases that ship in the package."""
