"""Guaranteed bounds and rare-event estimates, where no exact solution is within reach."""
