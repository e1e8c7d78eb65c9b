"""Turbulence removal (X. Zhu 2013, section 2.3)."""
