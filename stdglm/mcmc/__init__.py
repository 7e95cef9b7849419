"""Metropolis moves, sweeps, chains, their processes and their checkpoints."""
