"""The audit of a paper's first table, which describes its sample."""
