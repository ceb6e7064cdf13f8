"""Holding a pasted table against the data: what each figure is, its value, and why it differs."""
