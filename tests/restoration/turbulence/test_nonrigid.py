import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from napari_acuity.restoration.turbulence.registration import fields, normal_equations, splines
from napari_acuity.restoration.turbulence.registration.nonrigid import (
    optical_flow,
    symmetric_splines,
)
from napari_acuity.restoration.turbulence.registration.normal_equations import (
    CELL,
    linearise,
    solve,
)
from napari_acuity.restoration.turbulence.registration.splines import Basis

INSIDE = np.s_[:, 10:-10, 10:-10]


def rms(field):
    return np.sqrt(np.mean(field[INSIDE] ** 2))


@pytest.fixture(scope="module")
def warped():
    """A reference, a noisy frame, and the true backward field."""
    reference = ndimage.gaussian_filter(data.gravel()[:120, :150], 1, output=np.float32)
    y, x = grid = np.indices(reference.shape)
    backward = 3 * np.stack([np.sin(x / 11) * np.cos(y / 17), np.cos(x / 14 + y / 19)])
    noise = np.random.default_rng(0).normal(0, 2, reference.shape)
    frame = ndimage.map_coordinates(reference, grid + backward, mode="reflect") + noise
    return reference, frame.astype(np.float32), backward.astype(np.float32)


def test_splines_recover_a_known_warp_better_than_the_flow_they_start_from(warped):
    reference, frame, truth = warped
    start = optical_flow(reference, frame)
    forward, backward = symmetric_splines(reference, frame, start)
    assert rms(backward - truth) < 0.1
    assert rms(fields.compose(forward, truth)) < min(0.1, rms(fields.compose(start, truth)) / 2)


def test_forward_and_backward_fields_invert_each_other(warped):
    reference, frame, _ = warped
    forward, backward = symmetric_splines(reference, frame, optical_flow(reference, frame))
    assert rms(fields.compose(forward, backward)) < 0.06
    assert rms(fields.compose(backward, forward)) < 0.06
    assert rms(forward + backward) > 0.2  # so merely opposite fields would not do


def test_inverse_of_a_zoom_is_known():
    grid = np.indices((40, 40), np.float32) - 20
    np.testing.assert_allclose(fields.invert(0.25 * grid), -0.2 * grid, atol=0.01)


def test_spline_kernels_agree_with_scipy_and_are_transposes():
    rng = np.random.default_rng(0)
    controls, values = rng.random((2, 7, 8), np.float32), rng.random((2, 20, 25), np.float32)
    bases = Basis.at(np.arange(20), 5), Basis.at(np.arange(25), 5)
    places = np.indices((20, 25)) / 5 + 1
    plain = [ndimage.map_coordinates(plane, places, prefilter=False) for plane in controls]
    np.testing.assert_allclose(splines.evaluate(controls, *bases), plain, atol=1e-5)
    collected = splines.collect(values, *bases, controls)
    assert (collected * controls).sum() == pytest.approx((values * plain).sum(), rel=1e-5)


def test_cell_sums_agree_with_numpy():
    fixed, moved = np.random.default_rng(0).random((2, 12, 16), np.float32)
    field = np.zeros((2, 12, 16), np.float32)
    field[1, 5, 6] = 99  # points outside, so does not count
    counted = np.pad(np.ones((10, 14)), 1) * (field[1] == 0)
    (dy, dx), r = np.gradient((fixed + moved) / 2), fixed - moved
    products = np.stack([dy * dy, dx * dx, dy * dx, dy * r, dx * r, r * r]) * counted
    plain = products.reshape(6, 3, CELL, 4, CELL).sum((2, 4))
    np.testing.assert_allclose(linearise(fixed, moved, field), plain, atol=1e-5)


def test_step_solves_the_dense_normal_equations(monkeypatch):
    monkeypatch.setattr(normal_equations, "_SOLVER_STEPS", 40)
    rng, symmetry, stiffness = np.random.default_rng(0), 0.3, 0.5
    cells = (Basis.at(np.arange(6), 3),) * 2
    along = np.zeros((6, 5))
    np.put_along_axis(along, cells[0].first[:, None] + np.arange(4), cells[0].weights, 1)
    basis = np.kron(np.eye(4), np.kron(along, along))
    sums = (rng.random((2, 6, 6, 6)) + np.array([1, 1, -0.5, 0, 0, 0])[:, None, None]).astype("f4")
    mismatch, controls = rng.random((4, 6, 6), np.float32), rng.random((4, 5, 5), np.float32)
    local = symmetry * np.kron(np.ones((2, 2)), np.eye(72))
    for way, (yy, xx, xy) in enumerate(sums[:, :3].reshape(2, 3, 36)):
        block = np.block([[np.diag(yy), np.diag(xy)], [np.diag(xy), np.diag(xx)]])
        local[72 * way : 72 * way + 72, 72 * way : 72 * way + 72] += block
    line = np.diff(np.eye(5)) @ np.diff(np.eye(5)).T
    rough = stiffness * np.kron(np.eye(4), np.kron(line, np.eye(5)) + np.kron(np.eye(5), line))
    pulls = sums[:, 3:5].ravel() - symmetry * mismatch.ravel()
    plain = np.linalg.solve(
        basis.T @ local @ basis + rough, basis.T @ pulls - rough @ controls.ravel()
    )
    step = solve(sums, mismatch, controls, cells, symmetry, stiffness)
    np.testing.assert_allclose(step.ravel(), plain, atol=1e-4)
