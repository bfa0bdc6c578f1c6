"""Discretizations of the gradient of v."""
