"""From chosen columns to the file: copying, numbering, the commit, and checks of the result."""
