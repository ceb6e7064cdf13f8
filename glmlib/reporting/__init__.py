"""The blocks of a report, the sentences about a fit, and their writers for HTML and LaTeX."""
