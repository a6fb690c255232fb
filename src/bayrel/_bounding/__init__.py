"""Where no circuit is within reach: exact sums without one, guaranteed bounds, and rare-event estimates."""
