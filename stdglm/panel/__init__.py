"""The Panel and what follows from it: arrays and labels. Nothing here opens a file."""
