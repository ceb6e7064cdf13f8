"""The glmlib command."""
