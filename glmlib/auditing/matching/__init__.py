"""Tying each printed figure to the model, coefficient and quantity that it stands for."""
