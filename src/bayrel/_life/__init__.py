"""Life data analysis: the laws that fit one table of lifetimes, with no model."""
