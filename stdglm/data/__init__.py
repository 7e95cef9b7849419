"""Counts, sites and covariates: reading, checking, data sets and the simulator."""
