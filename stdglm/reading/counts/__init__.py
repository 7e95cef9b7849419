"""Stage 4: from readings to each site's whole days or hours."""
