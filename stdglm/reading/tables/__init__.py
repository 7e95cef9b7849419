"""Stage 2: from a sheet to a table with headers, times and numbers."""
