"""Instances: readers that all end in one batch shape, validation and generators."""
