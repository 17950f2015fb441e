"""A private server and local workers for one run."""
