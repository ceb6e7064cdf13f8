"""Printed figures, and the verdicts on them."""
