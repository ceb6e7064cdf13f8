"""One reader for the files that people really have. It refuses what it would have to guess."""
