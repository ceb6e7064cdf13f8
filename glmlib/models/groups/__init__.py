"""Models of grouped rows: absorbed factors, random effects and estimating equations."""
