"""Deconvolution with a known PSF, with an estimated one, and with one that varies."""
