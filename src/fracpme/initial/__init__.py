"""Initial data and exact solutions."""
