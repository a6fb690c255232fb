"""The agreement test: small seeded models of every kind, each taken through every command.

`recipes` and `ties` make the models, `reference` says what they mean, and `checks` holds the commands to that and to
each other. A new node kind needs a recipe and its meaning in the reference; a new command needs a check.
"""
