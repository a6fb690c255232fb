"""Models from operating records and from experts' statements."""
