"""The `mtd` command: one module for each subcommand."""
