"""Z and W while a command works on them: packed, counted, trained and scored."""
