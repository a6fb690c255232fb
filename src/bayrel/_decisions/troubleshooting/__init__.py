"""The cheapest order in which to look for the cause of a failure."""
