"""The command `simulate`: a table of any kind, drawn from the model."""
