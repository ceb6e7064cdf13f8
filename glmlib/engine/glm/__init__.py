"""Fitting a generalised linear model, and what its maximum turns out to be."""
