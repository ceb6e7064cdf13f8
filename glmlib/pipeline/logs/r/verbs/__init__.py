"""R's functions that give a data frame."""
