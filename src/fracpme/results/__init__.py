"""States and solutions: their values, files and plots."""
