"""The workbench: a local server for a live model in the browser. It uses only the public names of bayrel."""
