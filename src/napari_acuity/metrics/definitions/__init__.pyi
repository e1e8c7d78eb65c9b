from . import bisharp, content, cpbd, edge_width, embm, energy, jnb, multiscale_gradient, noise, pwn

__all__ = [
    "bisharp",
    "content",
    "cpbd",
    "edge_width",
    "embm",
    "energy",
    "jnb",
    "multiscale_gradient",
    "noise",
    "pwn",
]
