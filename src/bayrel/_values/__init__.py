"""From parameters and time to the probabilities that feed a circuit."""
