"""From rows and shapes to checked features."""
