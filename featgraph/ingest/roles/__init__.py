"""Which columns of a table are the links, the features and the nodes."""
