"""What every model offers, and the estimate that joins a model to its solution and errors."""
