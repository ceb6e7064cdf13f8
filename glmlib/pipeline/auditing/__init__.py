"""The recompute stage: an analysis's published figures and pasted tables, and their record."""
