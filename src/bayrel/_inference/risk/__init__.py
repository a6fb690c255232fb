"""The frequencies of end states over event trees, and what drives them."""
