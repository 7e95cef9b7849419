"""Stage 1: from a file of any format to sheets of cells."""
