"""Models of a family's mean through a link: linear, generalised, additive and nonlinear."""
