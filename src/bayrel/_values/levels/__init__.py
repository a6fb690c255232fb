"""The chance that a level has reached its limit, over what each unit draws for itself."""
