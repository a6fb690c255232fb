"""Galileo dynamic fault trees."""
