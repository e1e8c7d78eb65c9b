"""Multi-frame super-resolution (T. Zhu 2016, chapter 6)."""
