"""Counts with a second process for their zeros."""
