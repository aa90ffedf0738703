"""The `cpms` command. Each module that has a `command` is the subcommand of its name."""
