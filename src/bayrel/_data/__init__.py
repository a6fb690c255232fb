"""Observations: test counts, records, lifetimes and exposures."""
