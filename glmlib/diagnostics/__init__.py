"""Residuals, influence, checks of a model, and what they come to in words."""
