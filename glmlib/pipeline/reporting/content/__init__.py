"""What a notebook displays: the opening, and the exhibits of data, models and tables."""
