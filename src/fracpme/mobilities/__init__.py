"""Mobilities f(u)."""
