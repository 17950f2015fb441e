"""The `flowfront` command: argument parsing and terminal output."""
