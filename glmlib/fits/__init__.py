"""What users hold: a fit with its inference, diagnostics, tables and plots within reach."""
