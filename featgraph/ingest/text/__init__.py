"""What the text formats share: decoding, finding the table, and reading it without loss."""
