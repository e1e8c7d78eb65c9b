"""Image to map: blur, its significance, and the radius of defocus."""
