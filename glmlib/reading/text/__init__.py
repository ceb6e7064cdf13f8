"""From a text file's bytes to a grid of cells."""
