"""Deconvolution of fluorescence Z-stacks in three dimensions."""
