"""One file a question: probability, diagnosis, importance, cut sets, mean life, the posterior."""
