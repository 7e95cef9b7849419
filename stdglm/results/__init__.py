"""The fit and what is derived from it: predictions, AADB, diagnostics and the saved file."""
