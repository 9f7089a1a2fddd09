"""What is known about a pair of nodes, and the value of an expression for any pairs."""
