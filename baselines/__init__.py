"""Every method that the benchmark compares, behind one interface."""

from baselines.method import Method, Unsupported

__all__ = ["Method", "Unsupported"]
