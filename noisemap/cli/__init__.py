"""The command line: options, console and exit status."""

from noisemap.cli.commands import app, main

__all__ = ["app", "main"]
