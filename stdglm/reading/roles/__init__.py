"""Stage 3: what each column is for, by its values first and its header second."""
