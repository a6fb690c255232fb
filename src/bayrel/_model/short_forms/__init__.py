"""Templates and copies, and their expansion into the plain nodes that they stand for."""
