"""The blur is the true one, whatever else differs between images."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data, draw

from napari_acuity.samples.nuclei import nuclei
from napari_acuity.samples.simulation import defocused, recorded
from napari_acuity.screening.edge_blur import plane_blur


def cells(*arguments, **settings):
    return nuclei(*arguments, **settings).acquisition.data


def fibres():
    scene = np.zeros((256, 256))
    for ends in np.random.default_rng(0).integers(0, 256, (8, 4)):
        rows, columns, values = draw.line_aa(*ends)
        scene[rows.clip(0, 255), columns.clip(0, 255)] = values
    return scene


@pytest.mark.parametrize("sigma", [1, 1.5, 2, 3, 4, 6, 8])
def test_the_blur_is_within_15_percent_of_the_truth(sigma):
    rng = np.random.default_rng(0)
    images = [cells(sigma, count=count) for count in (3, 60)]
    for scene in (fibres(), data.camera()[::2, ::2] / 255, 1.0 - data.horse()):
        blurred = ndimage.gaussian_filter(scene, sigma)
        images.append(rng.poisson(50 + 3000 * blurred / blurred.max()))
    assert [plane_blur(image) for image in images] == pytest.approx([sigma] * 5, rel=0.15)


@pytest.mark.parametrize("sigma", [1.2, 3])
def test_brightness_and_density_hardly_matter(sigma):
    found = [
        plane_blur(cells(sigma, count=count, photons=photons))
        for count in (4, 20, 120)
        for photons in (60, 500, 10_000)
    ]
    assert found == pytest.approx([np.median(found)] * 9, rel=0.15)


@settings(max_examples=15)
@given(gain=st.floats(1e-8, 1e8), offset=st.floats(-1e4, 1e4), turns=st.integers(0, 3))
def test_gain_offset_polarity_and_direction_change_nothing(gain, offset, turns):
    image = cells(2, count=8, size=129)
    changed = np.rot90((image * (-1.0) ** turns + offset) * gain, turns)
    assert plane_blur(changed) == pytest.approx(plane_blur(image), rel=0.05)


@pytest.mark.parametrize(("sigma", "count"), [(1, 20), (5, 20), (1, 0)])
def test_hot_and_dead_pixels_change_nothing(sigma, count):
    image = cells(sigma, count=count)
    spoilt, rng = image.copy(), np.random.default_rng(0)
    spoilt.flat[rng.integers(0, image.size, 100)] = rng.choice([0, 400, 4000, 65535], 100)
    spoilt[100, 100:102] = 30_000
    assert plane_blur(spoilt) == pytest.approx(plane_blur(image), rel=0.05, nan_ok=True)


def test_grain_a_black_border_and_sharp_dust_are_not_focus():
    blurred = ndimage.gaussian_filter(data.camera()[:256, 128:384] * 0.7 + 40, 5)
    grainy = recorded(blurred, 5, np.random.default_rng(0), grain=0.8)
    framed = np.pad(np.uint8(blurred), ((30, 0), (0, 12)))
    dusty = np.uint8(blurred)
    dusty[draw.disk((30, 220), 3)] -= 30
    found = [plane_blur(image) for image in (grainy, framed, dusty)]
    assert found == pytest.approx([5] * 3, rel=0.2)


def test_saturation_does_not_make_a_blurred_image_sharp():
    assert plane_blur(np.minimum(cells(4, photons=4000), 4095)) > 3


def test_a_lens_out_of_focus_reads_most_of_its_radius():
    sharp = np.float32(cells(0.5, photons=5000, count=15))
    for radius in (3, 6, 10):
        assert 0.6 * radius < plane_blur(defocused(sharp, radius)) < 0.9 * radius


def test_fields_without_a_specimen_are_empty():
    rng = np.random.default_rng(0)
    y, x = np.indices((300, 400)) / 200 - 0.9
    vignetted = 220 * np.exp(-(x**2 + y**2) / 3)
    fields = {
        "well": cells(count=0),
        "black": np.zeros((64, 64), np.uint16),
        "few photons": rng.poisson(0.3, (256, 256)),
        "bright field": rng.poisson(100 * vignetted),
        "colour camera": recorded(np.dstack([vignetted] * 3), 3, rng, grain=0.8),
        "no noise": np.uint8(vignetted),
        "column pattern": rng.normal(100, 3, (256, 256)) + rng.normal(0, 0.7, 256),
        "sCMOS seam": rng.normal(100, 3, (256, 256)) + 6 * (np.arange(256)[:, None] < 128),
    }
    assert [name for name, field in fields.items() if not np.isnan(plane_blur(field))] == []
