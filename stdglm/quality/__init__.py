"""The checks of the counts, the problems that they find, and the user's corrections."""
