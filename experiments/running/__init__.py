"""One run: its identity, its process, and its record in MLflow."""
