"""Models of times to an event, and the matched sets that share their likelihood."""
