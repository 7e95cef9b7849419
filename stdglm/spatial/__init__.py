"""Spatial fields: the Matérn correlation and its finite-element approximation."""
