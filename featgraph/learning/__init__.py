"""The training sequence, the methods, and stored models."""
