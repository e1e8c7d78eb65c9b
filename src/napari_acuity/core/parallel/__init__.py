"""Running on all cores: threads, tiles, compiled loops and progress."""
