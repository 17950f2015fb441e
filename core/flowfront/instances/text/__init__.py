"""Readers of files that people can type: CSV, sheets, JSON and benchmark text."""
