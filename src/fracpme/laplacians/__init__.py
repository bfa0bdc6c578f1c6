"""Quadratures for the fractional Laplacian."""
