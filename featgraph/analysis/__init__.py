"""The whole analysis in one command: its plan, and carrying that out."""
