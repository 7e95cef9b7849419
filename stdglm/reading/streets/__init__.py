"""Street lines with their attributes, from the files that planners have."""
