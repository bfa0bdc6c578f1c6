"""Measures whether parts, and the schemes made of them, do what the theory needs and what they claim."""
