"""A model formula's parts, before any data is seen."""
