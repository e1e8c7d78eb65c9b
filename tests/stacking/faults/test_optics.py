"""Places where the plane with most detail is the wrong one: fringes, occlusion and glints."""

import dask
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.samples import focus_stacks
from napari_acuity.samples.simulation import defocused, recorded
from napari_acuity.stacking.fusion import tiled


def error(image, truth):
    return np.sqrt(np.mean((np.asarray(image, float) - truth) ** 2))


def photographed(light):
    """Clip linear light, and store it with a camera's gamma and noise."""
    return recorded(255 * np.clip(light, 0, 1) ** 0.45, 1, np.random.default_rng(0))


def refracting_cells():
    """Return a stack of nearly clear cells in focus at plane 4.3, and their focused image."""
    rng = np.random.default_rng(0)
    centres = rng.random((192, 256)) < 0.0006
    cells = ndimage.gaussian_filter(1.0 * (ndimage.distance_transform_edt(~centres) < 10), 1.3)
    wave = np.fft.fft2(np.exp((1j - 0.1) * cells))
    frequency = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, cells.shape), indexing="ij"))

    def seen(distance):  # Fresnel's propagation, and the blur of a condenser's aperture
        light = np.abs(np.fft.ifft2(wave * np.exp(-25j * distance * frequency**2))) ** 2
        return 180 * ndimage.gaussian_filter(light, 0.3 * abs(distance))

    return recorded(np.array([seen(z - 4.3) for z in range(9)]), 1, rng), seen(0)


def opaque_bar():
    """Return a stack of a smooth bar in plane 1 before a rough wall in plane 9, and the wall."""
    wall = (data.grass()[:128, :224].astype(np.float32) / 255) ** 2
    bar = np.zeros_like(wall)
    bar[:, 150:162] = 1
    cover = np.array([defocused(bar, 3.0 * abs(z - 1)) for z in range(11)])
    behind = np.array([defocused(wall, 3.0 * abs(z - 9)) for z in range(11)])
    return photographed(0.06 * cover + (1 - cover) * behind), 255 * wall**0.45


def glint():
    """Return a stack with a point 100 times as bright as white, in focus in plane 2."""
    light = 0.1 + (data.gravel()[:192, :224].astype(np.float32) / 255) ** 2 / 3
    light[95:97, 127:129] = 100
    return photographed(np.array([defocused(light, 2.5 * abs(z - 2)) for z in range(9)]))


def test_fringes_are_named_by_default_and_avoided_by_the_surface_method():
    stack, truth = refracting_cells()
    with pytest.warns(na.AcuityWarning, match='method to "surface"'):
        blended = na.focus_stack(stack)
    fused = na.focus_stack(stack, method="surface")
    assert error(fused.image, truth) < 6 < 15 < error(blended.image, truth)
    assert np.median(np.abs(fused.depth - 4.3)) < 0.5


def test_the_metrics_that_the_manual_recommends_resist_fringes():
    stack, _ = refracting_cells()
    best = {m: np.argmax([na.score(p, m) for p in stack]) for m in ("embm", "cpbd", "gradient")}
    assert best["embm"] == best["cpbd"] == 4
    assert abs(best["gradient"] - 4) >= 2


def test_the_surface_method_also_follows_a_stained_section():
    section = focus_stacks.focus_stack(size=256, planes=8)
    fused = na.focus_stack(section.acquisition.data, method="surface")
    assert np.median(np.abs(fused.depth - section.depth)) < 0.3
    assert error(fused.image, section.truth) < 3


@pytest.mark.parametrize("near_end", ["first", "last"])
def test_the_background_does_not_show_through_what_is_near(near_end):
    stack, wall = opaque_bar()
    stack, own_plane = (stack, 1) if near_end == "first" else (stack[::-1], 9)
    inside, beside = np.s_[:, 152:160], np.s_[:, :110]
    fused = na.focus_stack(stack, near_end=near_end)
    assert na.focus_stack(stack).image[inside].std() > 0.35 * wall[inside].std()
    assert fused.image[inside].std() < 0.15 * wall[inside].std()
    assert np.median(fused.depth[inside]) == pytest.approx(own_plane, abs=0.5)
    assert error(fused.image[beside], wall[beside]) < 2


def test_naming_the_near_end_does_no_harm_where_nothing_is_hidden():
    section = focus_stacks.focus_stack(size=160)
    stack = section.acquisition.data
    errors = [error(na.focus_stack(stack, near_end=e).image, section.truth) for e in (None, "last")]
    assert errors[1] < 1.05 * errors[0]


def test_a_clipped_glint_does_not_swell():
    stack = glint()
    fused = na.focus_stack(stack)
    assert (stack > 240).sum((1, 2)).max() > 200
    assert 4 <= (fused.image > 240).sum() <= 10
    assert "Glints" in str(fused.verdict)


@pytest.mark.parametrize(
    ("stack", "settings"),
    [
        (refracting_cells()[0], {"method": "surface"}),
        (opaque_bar()[0], {"near_end": "first"}),
        (glint(), {}),
    ],
    ids=["surface", "near end", "glint"],
)
def test_tiles_match_the_whole(monkeypatch, stack, settings):
    monkeypatch.setattr(tiled, "TILE_SIDE", 640)
    stack = np.pad(stack[:, 32:128], ((0, 0), (0, 0), (490, 450)), "edge")
    settings = settings | {"align": False}
    whole, lazy = (na.focus_stack(stack, lazy=flag, **settings) for flag in (False, True))
    image, depth = dask.compute(lazy.image, lazy.depth)
    np.testing.assert_allclose(image, whole.image, atol=1)
    np.testing.assert_allclose(depth, whole.depth, atol=0.01)


def test_the_rim_of_a_bright_lines_blur_makes_no_patch_in_the_depth():
    light = np.full((96, 384), 0.03, np.float32)
    light[:, 180:200] = 0.5
    stack = photographed(np.array([defocused(light, 8.0 * abs(z - 2)) for z in range(10)]))
    assert np.abs(na.focus_stack(stack, align=False).depth - 2).max() < 1


def test_the_verdict_counts_a_fraction_of_the_specimen_not_of_the_image():
    scene = np.full((320, 320), 128, np.float32)
    scene[140:180, 130:190] = data.gravel()[:40, :60]
    depth = np.tile(np.where(np.arange(320) < 160, 4, 8), (320, 1))
    stack = recorded(focus_stacks.through_focus(scene, depth, 8), 2, np.random.default_rng(0))
    verdict = na.focus_stack(stack).verdict
    assert verdict.sharp_share < 0.06
    assert verdict.last_share == pytest.approx(0.5, abs=0.2)
    assert "ends too early" in str(verdict)
    assert not verdict.corrections  # the blur of so small a specimen seems to zoom the corners
