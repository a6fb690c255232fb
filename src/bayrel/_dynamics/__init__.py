"""Modules whose states rest on the past, as state machines, and the ways to solve them."""
