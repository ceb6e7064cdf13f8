"""The algebra of grouped rows: random effects, absorbed factors and working correlations."""
