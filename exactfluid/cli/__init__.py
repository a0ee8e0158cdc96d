"""The `exactfluid` command, one subcommand a file."""
