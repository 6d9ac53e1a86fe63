"""The project file: its schema, defaults and messages."""
