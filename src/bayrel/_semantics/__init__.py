"""What a model means, worked out once for each node."""
