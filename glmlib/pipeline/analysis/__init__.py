"""The analysis file, and where things are in a project."""
