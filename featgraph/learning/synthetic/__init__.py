"""Synthetic graphs with a known W."""
