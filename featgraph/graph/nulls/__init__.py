"""What links are compared with: pairs drawn at random, or with the degrees of the links."""
