"""Is it in focus? One verdict for an image, a slide or a plate."""
