"""The file formats, with a module or a package for each."""
