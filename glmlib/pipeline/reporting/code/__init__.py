"""The Python and the R that a reader can run, written from the analysis file and the records."""
