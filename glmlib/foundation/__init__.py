"""What every layer stands on: array types, size limits, threads and reference distributions."""
