"""Filters, smoothers and conjugate draws. They take and return arrays, and know no model."""
