"""Stored models: fitting one, writing it, reading it back and pruning it."""
