"""Denoising filters, and finding their best setting."""
