"""Text files and spreadsheets as people save them: to plain rows and numbers."""
