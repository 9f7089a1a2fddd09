"""Results as they are read from the file, whole, so that showing them needs no session."""
