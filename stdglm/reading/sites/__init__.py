"""Site lists: coordinates, and matching names across files."""
