"""Running an analysis's notebook, and keeping what it displayed."""
