"""Files to and from acquisitions, a module a format."""
