"""The command line: each command parses, calls the `Database` method of its name, and prints."""

from .app import app, main

__all__ = ["app", "main"]
