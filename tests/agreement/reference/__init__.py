"""What the manual says a model means. It reads the plain document, and imports nothing from bayrel."""
