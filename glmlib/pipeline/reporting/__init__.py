"""From an analysis's results to its page, and the pages that gather all the analyses."""
