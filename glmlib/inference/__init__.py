"""Tests, intervals and resampling, written once for every model."""
