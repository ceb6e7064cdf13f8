"""Models of a response with several categories."""
