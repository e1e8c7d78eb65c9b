"""The adaptive Wiener filter on non-uniform samples (T. Zhu 2016, section 6.3.1).

Each pixel of the first frame is an estimation window: its fine pixels are weighted sums of the
samples around it, with the weights R⁻¹P of eq. 6.3.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.restoration.superresolution.correlation import (
    STEPS,
    TABLE_REACH,
    Covariances,
    fine_centres,
)
from napari_acuity.restoration.superresolution.samples import MARGIN, Samples

# The observation window's radius in steps. Scattered samples need a system of equations for
# each window, whose time grows with the sixth power of this.
_PERIODIC_RADIUS = 2 * STEPS
_SCATTERED_RADIUS = 3 * STEPS // 2
_LEVELS_PER_OCTAVE = 2  # of the noise-to-signal ratio, which is rounded so that weights are shared
_RATIOS = (2**-13, 2**6)  # its limits
# Added to all covariances, this says that the mean is unknown, so that the weights sum to 1.
_UNKNOWN_MEAN = 1e3
_WINDOWS_PER_JOB = 4096


def wiener_filter(
    samples: Samples,
    covariances: Covariances,
    models: Array,
    noise_to_signal: Array,
    image: Array,
    progress: Progress = SILENT,
    step: str = "Filtering",
) -> None:
    """Estimate the fine pixels of a float32 `image`, in place.

    For each pixel of the first frame, `models` says which of the `covariances` holds there, with
    -1 for those to leave alone, and `noise_to_signal` gives the ratio of the variances.
    """
    chosen = models >= 0
    if not chosen.any():
        return
    places, factor = np.argwhere(chosen), len(image) // len(models)
    levels = np.rint(_LEVELS_PER_OCTAVE * np.log2(noise_to_signal[chosen].clip(*_RATIOS)))
    prepare = _shared_weights if samples.is_periodic else _own_weights
    ratios = 2 ** (levels.astype(float) / _LEVELS_PER_OCTAVE)
    estimate = prepare(samples, covariances, factor, places, models[chosen], ratios)
    blocks = image.reshape(len(models), factor, -1, factor, len(samples.values)).swapaxes(1, 2)

    def work(start: int) -> None:
        job = slice(start, start + _WINDOWS_PER_JOB)
        blocks[(*places[job].T,)] = estimate(job).reshape(-1, *blocks.shape[2:])

    starts = range(0, len(places), _WINDOWS_PER_JOB)
    for _ in progress.map(work, starts, step):
        pass


def _shared_weights(
    samples: Samples,
    covariances: Covariances,
    factor: int,
    places: Array,
    models: Array,
    ratios: Array,
) -> Callable[[slice], Array]:
    """Find the weights once for each model and ratio, since all windows have the same pattern."""
    _, height, width, groups = samples.values.shape
    rows, columns, group = np.mgrid[-MARGIN : MARGIN + 1, -MARGIN : MARGIN + 1, :groups]
    positions = np.stack([rows, columns], -1) * STEPS + samples.offsets[0, 0]
    near = np.linalg.norm(positions, axis=-1) <= _PERIODIC_RADIUS
    counts = samples.weights[0, 0][group[near]]
    distinct, level = np.unique(ratios, return_inverse=True)
    bank = np.empty((models.max() + 1, len(distinct), factor**2, near.sum()), np.float32)
    for model in np.unique(models):
        tables = covariances.samples[model], covariances.scene[model]
        bank[model] = _weights(*tables, positions[near], counts, fine_centres(factor), distinct)
    values = samples.values.reshape(-1, height * width * groups)
    reach = ((rows * width + columns) * groups + group)[near]
    centres = (places + MARGIN) @ [width * groups, groups]
    return lambda job: _weighted_sums(values, centres[job], reach, bank, models[job], level[job])


def _weights(
    among: Array, towards: Array, positions: Array, counts: Array, targets: Array, ratios: Array
) -> Array:
    """Return R⁻¹P as (ratio, target, sample). One decomposition serves every ratio."""

    def between(table: Array, others: Array) -> Array:
        down, across = np.moveaxis(others[:, None] - positions + TABLE_REACH, 2, 0)
        return np.asarray(table[down, across] + _UNKNOWN_MEAN)

    whitening = np.sqrt(counts)
    powers, modes = np.linalg.eigh(whitening[:, None] * between(among, positions) * whitening)
    modes *= whitening[:, None]
    weights = (between(towards, targets) @ modes / (powers + ratios[:, None, None])) @ modes.T
    return np.asarray(weights + (1 - weights.sum(2, keepdims=True)) / len(positions))


@kernel
def _weighted_sums(
    values: Array, centres: Array, reach: Array, bank: Array, models: Array, levels: Array
) -> Array:
    """Apply eq. 6.2 in each window, relative to one sample so that flat areas stay exact."""
    estimates = np.empty((len(centres), bank.shape[2], len(values)), np.float32)
    observed = np.empty(len(reach), np.float32)
    for window in range(len(centres)):
        weights = bank[models[window], levels[window]]
        for colour in range(len(values)):
            baseline = values[colour, centres[window]]
            for i in range(len(reach)):
                observed[i] = values[colour, centres[window] + reach[i]] - baseline
            for target in range(len(weights)):
                total = np.float32(0)
                for i in range(len(reach)):
                    total += weights[target, i] * observed[i]
                estimates[window, target, colour] = baseline + total
    return estimates


def _own_weights(
    samples: Samples,
    covariances: Covariances,
    factor: int,
    places: Array,
    models: Array,
    ratios: Array,
) -> Callable[[slice], Array]:
    """Solve each window separately, since no two have the same pattern."""
    layout = samples.values, samples.offsets, samples.weights
    tables = covariances.samples, covariances.scene, fine_centres(factor)
    return lambda job: _solve_windows(*layout, *tables, places[job], models[job], ratios[job])


@kernel
def _solve_windows(
    values: Array,
    offsets: Array,
    weights: Array,
    among: Array,
    towards: Array,
    targets: Array,
    places: Array,
    models: Array,
    ratios: Array,
) -> Array:
    """Apply eq. 6.2 as Pᵀ(R⁻¹G), which is solved once per colour instead of per fine pixel."""
    estimates = np.empty((len(places), len(targets), len(values)), np.float32)
    for window in range(len(places)):
        row, column = places[window]
        ys, xs, counts, observed = _observe(values, offsets, weights, row, column)
        model = models[window]
        system = np.empty((len(ys), len(ys)))
        for i in range(len(ys)):
            y, x = ys[i] + TABLE_REACH, xs[i] + TABLE_REACH
            for j in range(i + 1):
                system[i, j] = among[model, y - ys[j], x - xs[j]] + _UNKNOWN_MEAN
            system[i, i] += ratios[window] / counts[i]
        _factorise(system)
        for colour in range(len(values)):
            mean = observed[colour].mean()
            solution = _substitute(system, observed[colour] - mean)
            for target in range(len(targets)):
                y, x = targets[target, 0] + TABLE_REACH, targets[target, 1] + TABLE_REACH
                total = mean
                for i in range(len(ys)):
                    total += (towards[model, y - ys[i], x - xs[i]] + _UNKNOWN_MEAN) * solution[i]
                estimates[window, target, colour] = total
    return estimates


@kernel
def _observe(
    values: Array, offsets: Array, weights: Array, row: int, column: int
) -> tuple[Array, Array, Array, Array]:
    """Return the y, x, weight and colours of the samples in a pixel's observation window."""
    most = (2 * MARGIN + 1) ** 2 * weights.shape[2]
    ys, xs = np.empty(most, np.int64), np.empty(most, np.int64)
    counts, observed = np.empty(most), np.empty((len(values), most))
    found = 0
    for r in range(row, row + 2 * MARGIN + 1):
        for c in range(column, column + 2 * MARGIN + 1):
            for group in range(weights.shape[2]):
                y = (r - row - MARGIN) * STEPS + offsets[r, c, group, 0]
                x = (c - column - MARGIN) * STEPS + offsets[r, c, group, 1]
                if weights[r, c, group] > 0 and y * y + x * x <= _SCATTERED_RADIUS**2:
                    ys[found], xs[found], counts[found] = y, x, weights[r, c, group]
                    for colour in range(len(values)):
                        observed[colour, found] = values[colour, r, c, group]
                    found += 1
    return ys[:found], xs[:found], counts[:found], observed[:, :found]


@kernel
def _factorise(system: Array) -> None:
    """Turn a lower triangle into its Cholesky factor. LAPACK would start threads of its own."""
    for i in range(len(system)):
        for j in range(i + 1):
            rest = system[i, j]
            for k in range(j):
                rest -= system[i, k] * system[j, k]
            system[i, j] = np.sqrt(rest) if i == j else rest / system[j, j]


@kernel
def _substitute(factor: Array, values: Array) -> Array:
    """Solve a system from its Cholesky factor, in place."""
    for i in range(len(values)):
        rest = values[i]
        for k in range(i):
            rest -= factor[i, k] * values[k]
        values[i] = rest / factor[i, i]
    for i in range(len(values) - 1, -1, -1):
        values[i] /= factor[i, i]
        for k in range(i):
            values[k] -= factor[i, k] * values[i]
    return values
