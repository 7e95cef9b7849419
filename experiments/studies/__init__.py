"""Measurements of whole answers on real counts, which no single run of a method can give."""
