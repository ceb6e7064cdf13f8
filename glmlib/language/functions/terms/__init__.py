"""The functions that make the terms of a model: bases, contrasts, curves and survival times."""
