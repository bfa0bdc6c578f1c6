"""Errors, distances, quantities, convergence studies and sweeps."""
