"""Compiled code: arrays in, arrays out. Nothing here imports the rest of the project."""
