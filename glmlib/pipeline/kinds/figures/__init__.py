"""The figures that an analysis file can ask for."""
