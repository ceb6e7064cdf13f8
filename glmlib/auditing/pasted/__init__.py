"""Reading a table as it was printed: its numbers, and what its layout says that each is."""
