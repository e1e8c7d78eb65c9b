"""The subcommands, with a module or a package for each."""
