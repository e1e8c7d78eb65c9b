import numpy as np
import pytest
import trimesh
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.samples.focus_stacks import through_focus

SPACING = {"Z": 1.5, "Y": 0.4, "X": 0.25}
Y, X = np.indices((128, 160))
DEPTH = 1.5 + 0.012 * Y + 0.035 * X
HEIGHT = DEPTH * SPACING["Z"]


def fused_plane(picture, depth=DEPTH, **settings):
    sharp = ndimage.gaussian_filter(picture[: len(depth), : depth.shape[1]].astype(np.float32), 0.6)
    stack = through_focus(sharp, depth, 11)
    stack += np.random.default_rng(0).normal(0, 2, stack.shape)
    return na.focus_stack(na.Acquisition(stack, "ZYX", SPACING), **settings)


@pytest.fixture(scope="module")
def tilted():
    return fused_plane(data.gravel())


@pytest.fixture(scope="module")
def holed():
    picture = data.gravel()
    picture[30:100, 40:120] = 128
    return fused_plane(picture)


@pytest.mark.parametrize("method", ["blend", "matting"])
@pytest.mark.parametrize("picture", [data.gravel, data.grass])
def test_the_slope_of_a_tilted_plane_is_within_two_percent(method, picture):
    y, x = np.indices((256, 256))
    fused = fused_plane(picture(), 1.5 + 0.008 * y + 0.02 * x, method=method)
    height = na.height_map(fused).height.data
    known = np.isfinite(height)
    places = np.column_stack([y[known] * 0.4, x[known] * 0.25, np.ones(known.sum())])
    slopes = np.linalg.lstsq(places, height[known])[0][:2]
    assert slopes == pytest.approx((0.008 * 1.5 / 0.4, 0.02 * 1.5 / 0.25), rel=0.02)


def test_a_blank_area_is_masked_or_filled(holed):
    masked = na.height_map(holed).height
    assert masked.dtype == np.float32
    assert np.isnan(masked.data[55:75, 65:95]).all()
    assert np.isfinite(masked.data[:25]).mean() > 0.95
    filled, smooth = (
        np.abs(na.height_map(holed, fill=True, smoothness=sigma).height.data - HEIGHT)[
            30:100, 40:120
        ].max()
        for sigma in (0, 20)
    )
    assert filled < 3
    assert smooth < 0.4


def test_a_profile_is_in_microns_along_both_axes(tilted):
    distance, height = na.height_map(tilted, fill=True).profile([(10, 10), (110, 10), (110, 170)])
    assert distance[-1] == pytest.approx(100 * 0.4 + 160 * 0.25)
    truth = np.concatenate([HEIGHT[10:110, 10], HEIGHT[110, 10:]])
    assert np.abs(height[:250] - truth).mean() < 0.15
    assert np.isnan(height[250:]).all()


@pytest.mark.parametrize("suffix", [".ply", ".stl"])
def test_a_saved_mesh_is_the_plane_seen_from_above(holed, tmp_path, suffix):
    heights = na.height_map(holed, smoothness=10)
    heights.save_mesh(path := tmp_path / f"surface{suffix}", side=50)
    mesh = trimesh.load(path)
    x, y, z = mesh.vertices.T
    rows, columns = (127 - y / 0.4).round().astype(int), (x / 0.25).round().astype(int)
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (0, 127, 0, 159)
    assert np.percentile(np.abs(z - HEIGHT[rows, columns]), 90) < 0.25
    assert (mesh.face_normals[:, 2] > 0).all()
    assert not ((abs(rows - 65) < 10) & (abs(columns - 80) < 15)).any()
    if suffix == ".ply":
        shades = mesh.visual.vertex_colors[:, 0], holed.image.data[rows, columns]
        assert np.corrcoef(shades)[0, 1] > 0.99


def test_low_is_blue_and_high_is_red(tilted):
    red, _, blue = na.height_map(tilted).coloured().transpose(2, 0, 1).astype(float)
    assert blue[:, 15:35].mean() > 2 * red[:, 15:35].mean()
    assert red[:, -25:].mean() > 2 * blue[:, -25:].mean()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_bare_series_takes_its_calibration_from_keywords(lazy):
    picture = data.gravel()[:48, :48].astype(np.float32)
    series = np.stack([through_focus(picture, np.full((48, 48), z), 7) for z in (2, 4)])
    fused = na.focus_stack(series, axes="TZYX")
    with pytest.raises(na.InputError, match="give z_step"):
        na.height_map(fused)
    heights = na.height_map(fused, z_step=-3, lazy=lazy)
    assert np.nanmedian(np.asarray(heights.height), (1, 2)) == pytest.approx((-6, -12), abs=0.1)
    assert np.median(heights.mesh({"T": 1})[0][:, 0]) == pytest.approx(-12, abs=0.1)
    with pytest.raises(na.InputError, match="give pixel_size"):
        heights.profile([(0, 0), (9, 9)])
    with pytest.raises(na.InputError, match="no T=2"):
        heights.coloured({"T": 2})


def test_what_cannot_be_a_mesh_leaves_no_file(tilted, tmp_path):
    with pytest.raises(na.InputError, match=r"\.ply or \.stl"):
        na.height_map(tilted).save_mesh(tmp_path / "surface.obj")
    with pytest.raises(na.InputError, match="lower min_confidence"):
        na.height_map(tilted, min_confidence=1).save_mesh(tmp_path / "surface.ply")
    assert not list(tmp_path.iterdir())
