"""The typed results: their JSON, and their tables for a person."""
