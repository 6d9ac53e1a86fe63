"""From bytes to rows and shapes."""
