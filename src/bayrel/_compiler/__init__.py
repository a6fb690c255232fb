"""From a model and a question to a flat arithmetic circuit."""
