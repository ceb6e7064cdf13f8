"""R's statements: assignments, loops, and calls for their effect."""
