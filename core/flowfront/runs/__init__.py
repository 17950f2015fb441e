"""The run directory: its manifest, parts and journal, on any storage."""
