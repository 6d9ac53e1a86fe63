"""From levels to people: facade points, exposure, windows and what is heard behind them."""
