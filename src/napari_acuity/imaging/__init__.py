"""Image processing that methods share: filters, edges, noise, PSFs and registration."""
