"""The part of R in which formulas are written: its grammar, its values and its functions."""
