"""Triangle meshes of height maps, and their files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError

Mesh: TypeAlias = tuple[Array, Array]
"""Vertices as (height, row, column), and the three vertices of each triangle."""

MESH_SIDE = 400  # vertices; depth has no finer detail in a usual image, and the file stays small
MESH_SUFFIXES = (".ply", ".stl")


def grid_mesh(heights: Array, side: int) -> Mesh:
    """Span an even grid of pixels with triangles, leaving out those that touch a NaN."""
    step = max(1, (max(heights.shape) - 1) / (side - 1))
    rows, columns = np.meshgrid(
        *(
            np.linspace(0, n - 1, round((n - 1) / step) + 1).round().astype(int)
            for n in heights.shape
        ),
        indexing="ij",
    )
    vertices = np.column_stack([part.ravel() for part in (heights[rows, columns], rows, columns)])
    number = np.arange(rows.size).reshape(rows.shape)
    first, right, below, across = number[:-1, :-1], number[:-1, 1:], number[1:, :-1], number[1:, 1:]
    faces = np.stack([first, below, right, right, below, across], -1).reshape(-1, 3)
    faces = faces[np.isfinite(vertices[faces, 0]).all(1)]
    if not len(faces):
        raise InputError("No surface has a known height; lower min_confidence, or fill the gaps.")
    used, renumbered = np.unique(faces, return_inverse=True)
    return vertices[used].astype(np.float32), renumbered.reshape(-1, 3)


def write_mesh(
    path: str | os.PathLike[str], mesh: Mesh, pixel_size: tuple[float, float], texture: Array
) -> None:
    """Write a mesh in µm. Seen from above, with y up, it looks like the image, not its mirror."""
    import trimesh

    from napari_acuity.io.destinations import replacing

    suffix = Path(path).suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"{path} cannot hold a mesh; end its name in .ply or .stl.")
    vertices, faces = mesh
    heights, rows, columns = vertices.T
    points = [columns * pixel_size[1], (len(texture) - 1 - rows) * pixel_size[0], heights]
    colours = texture[rows.astype(int), columns.astype(int)]
    surface = trimesh.Trimesh(np.column_stack(points), faces, vertex_colors=colours, process=False)
    with replacing(path) as draft, draft.open("wb") as file:
        surface.export(file, file_type=suffix[1:])
