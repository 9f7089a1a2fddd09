"""W while a command works on it: counted, trained, kept on disk if need be, and scored."""
