"""From notebooks to pages: blocks of prose, tables and figures, as HTML and as LaTeX."""
