"""Numbers and tables as people read them, in plain text, HTML and LaTeX."""
