"""Exact fronts of due date against tardy jobs for two-machine flow shops."""
