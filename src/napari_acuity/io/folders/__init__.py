"""Many files as one acquisition, ordered by their names."""
