"""What all methods share: axes, intensity, filters, registration, threads and errors."""
