"""One description for each method."""
