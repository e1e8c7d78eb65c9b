"""The map of defocus radius (X. Zhu 2013, chapter 4)."""
