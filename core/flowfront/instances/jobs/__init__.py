"""Turning rows of jobs, in any order and in any number of files, into instances."""
