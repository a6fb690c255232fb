"""Minimal cut sets, as zero-suppressed decision diagrams."""
