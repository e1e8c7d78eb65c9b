import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from napari_acuity.restoration.volumes.blur import VolumeBlur

SHAPES = st.tuples(*[st.integers(1, 9)] * 3)


@given(shape=SHAPES, reach=SHAPES, extra=st.integers(0, 3))
def test_it_is_a_plain_convolution_that_never_wraps_and_has_its_transpose(shape, reach, extra):
    rng = np.random.default_rng(0)
    psf = rng.random(2 * np.array(reach) + 1, np.float32)
    blur = VolumeBlur(psf, shape, extra)
    specimen = np.zeros(blur.specimen_shape, np.float32)
    specimen[:, : shape[1], : shape[2]] = rng.random((len(specimen), *shape[1:]))
    expected = signal.fftconvolve(specimen, psf, "same")[blur.inside]
    np.testing.assert_allclose(blur.record(specimen), expected, atol=1e-5 * expected.max())

    specimen, volume = rng.random(blur.specimen_shape, np.float32), rng.random(shape, np.float32)
    products = np.vdot(blur.record(specimen), volume), np.vdot(specimen, blur.project_back(volume))
    np.testing.assert_allclose(*products, rtol=1e-4)
