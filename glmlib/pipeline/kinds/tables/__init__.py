"""The tables that an analysis file can ask for."""
