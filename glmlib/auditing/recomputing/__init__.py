"""Our value for each figure, under the conventions of the program that printed it."""
