"""What a model says about its variables: average effects, marginal means and their contrasts."""
