"""Statistics, the report and exports, from the run directory alone."""
