"""What to change or test: sensitivity, allocation and test plans."""
