"""The immutable, validated model. No numerics and no files."""
