"""The kinds of model and their options, each declared once. It loads none of the statistics."""
