"""The steps that take a data set from its file to its models."""
