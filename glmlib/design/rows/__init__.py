"""The rows that a model uses, and its variables on those rows."""
