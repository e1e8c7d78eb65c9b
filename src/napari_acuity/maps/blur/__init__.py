"""The blur map and its significance (T. Zhu 2016, chapter 4)."""
