"""Deciding which column of a table is which."""
