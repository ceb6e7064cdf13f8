"""A reader for each program: it knows the blocks of the output, and the model that they name."""
