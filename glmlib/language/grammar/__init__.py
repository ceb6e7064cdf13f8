"""From text to a tree, by R's grammar."""
