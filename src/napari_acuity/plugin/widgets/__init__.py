"""The widgets, with a module or a package for each."""
