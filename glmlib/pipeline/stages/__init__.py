"""The stages of one analysis. Each reads the files of those before it, and writes its own."""
