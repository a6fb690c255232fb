"""The answers: probability, diagnosis, importance and cost."""
