import warnings

import dask.array
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.core.parallel.threads import THREADS_VARIABLE
from napari_acuity.metrics.registry import METRICS
from napari_acuity.metrics.scorer import Scorer

PHOTO = data.gravel()[:128, :192]
SHARPNESS = [name for name, metric in METRICS.items() if metric.higher_is != "noisier"]
BLIND = [name for name, metric in METRICS.items() if not metric.needs_reference]


def shot(blur):
    noise = np.random.default_rng(0).normal(0, 1, PHOTO.shape)
    return np.clip(ndimage.gaussian_filter(PHOTO * 1.0, blur) + noise, 0, 255).astype(np.uint8)


STACK = np.stack([shot(blur) for blur in (2, 0.5, 1)])


@pytest.mark.parametrize("name", SHARPNESS)
def test_blur_moves_score_and_map_the_way_that_the_registry_says(name):
    sign = 1 if METRICS[name].higher_is_better else -1
    assert sign * na.score(shot(0.6), name) > sign * na.score(shot(2), name)
    local = na.sharpness_map(np.hstack([shot(0.6), shot(2)]), name)
    assert (local.shape, local.dtype) == ((128, 384), np.float32)
    assert sign * np.nanmean(local[:, :192]) > sign * np.nanmean(local[:, 192:])


@pytest.mark.parametrize("name", METRICS)
def test_the_dtype_does_not_matter(name):
    def scored(convert, **options):
        reference = convert(PHOTO) if METRICS[name].needs_reference else None
        return na.score(convert(shot(0.7)), name, reference=reference, **options)

    same = [
        scored(lambda image: image / 255),
        scored(lambda image: np.dstack([image] * 4)),
        scored(lambda image: (image * np.uint16(257)).astype(">u2"), data_range=(0, 65535)),
        scored(lambda image: image.astype(np.int64) - 1000, data_range=(-1000, -745)),
    ]
    np.testing.assert_allclose(same, scored(np.asarray), rtol=1e-3)


def test_scaling_metrics_take_the_dtypes_range_and_not_the_contents():
    for dtype in (np.uint16, np.int32, np.int64):
        scale = 255 / (2.0 ** (8 * np.dtype(dtype).itemsize) - 1)
        assert na.score(PHOTO.astype(dtype), "q") / scale == pytest.approx(
            na.score(PHOTO, "q"), 1e-4
        )


def test_a_guessed_range_is_shared_recorded_and_warned_of():
    counts = STACK * np.uint16(12) + np.uint16(100)
    table = na.scores(counts, ["embm", "gradient"])
    guess = table.loc[0, ["guessed_black", "guessed_white"]].tolist()
    np.testing.assert_allclose(guess, np.percentile(counts, [0.1, 99.9]))
    assert table.embm.tolist() == [na.score(plane, "embm", data_range=guess) for plane in counts]
    assert table.gradient.tolist() == [na.score(plane, "gradient") for plane in counts]
    with pytest.warns(na.AcuityWarning, match="guessed"):
        na.score(counts[1], "embm")


def test_rows_name_their_plane_in_any_order_of_axes():
    series = np.stack([STACK, STACK[::-1]])
    table = na.scores(dask.array.from_array(series.transpose(2, 3, 0, 1)), "q", axes="YXTZ")
    expected = [(t, z, na.score(series[t, z], "q")) for t, z in np.ndindex(2, 3)]
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected, columns=["T", "Z", "q"]))


def test_a_rectangular_label_scores_as_its_crop():
    labels = np.zeros(PHOTO.shape, np.uint64)
    labels[10:90, 5:80], labels[40:120, 100:190] = 2**40, 3
    table = na.scores(STACK[1:], BLIND, labels=labels)
    assert table[["Z", "label"]].to_numpy().tolist() == [[0, 3], [0, 2**40], [1, 3], [1, 2**40]]
    crop = na.scores(STACK[2, 10:90, 5:80], BLIND)
    np.testing.assert_allclose(table.loc[[3], BLIND], crop)


@pytest.mark.parametrize("name", SHARPNESS)
def test_a_label_is_not_swayed_by_what_else_is_in_its_box(name):
    y, x = np.indices(PHOTO.shape)
    image = np.where(y < 0.67 * x, shot(0.5), shot(1.5))
    labels = (y < 0.67 * x - 12) + 2 * (y > 0.67 * x + 12)
    options = {"labels": labels, "noise_sigma": 1 if name == "h" else None}
    mixed = na.scores(image, name, **options)[name]
    pure = na.scores(np.stack([shot(0.5), shot(1.5)]), name, **options)[name]
    assert abs(mixed[1] - pure[3]) < 0.25 * abs(pure[0] - pure[3])


def test_labels_may_differ_between_planes_and_serve_all_channels():
    labels = np.zeros(STACK.shape, int)
    labels[0, :50], labels[2, :, :4] = 1, 2
    table = na.scores(np.stack([STACK] * 2, axis=1), "q", labels=labels, axes="ZCYX")
    assert table[["Z", "C", "label"]].to_numpy().tolist() == [
        [z, c, label] for z, label in ((0, 1), (2, 2)) for c in (0, 1)
    ]
    assert table.q.isna().tolist() == [False, False, True, True]
    assert table.note[2] == "q is NaN: it is smaller than 8 x 8 pixels."


@pytest.mark.parametrize("name", BLIND)
def test_a_blank_frame_scores_zero_or_nan_with_a_reason(name):
    row = na.scores(np.full((64, 64), 90, np.uint8), name).iloc[0]
    assert row[name] == pytest.approx(0, abs=1e-5) or row["note"].startswith(f"{name} is NaN: it")


def test_rows_arrive_before_later_planes_are_read(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    spoilt = STACK / 255
    spoilt[2] = np.nan
    rows = Scorer(spoilt, "q").rows_by_plane()
    assert [next(rows)[0]["Z"], next(rows)[0]["Z"]] == [0, 1]
    with pytest.raises(na.InputError, match="Z=2"):
        next(rows)


def test_threads_change_nothing_and_progress_can_cancel(monkeypatch):
    tables = []
    for threads in "13":
        monkeypatch.setenv(THREADS_VARIABLE, threads)
        tables.append(na.scores(STACK, BLIND))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    with pytest.raises(na.CancelledError):
        na.scores(STACK, "q", progress=lambda done, _: done < 0.5)


def test_a_lazy_map_keeps_the_calibration_and_records_its_call():
    stack = na.Acquisition(np.stack([STACK] * 3, axis=-1), "ZYXS", {"Z": 2.0})
    local = na.sharpness_map(stack, "q", lazy=True)
    assert isinstance(local.data, dask.array.Array)
    assert (local.axes, local.spacing) == ("ZYX", {"Z": 2.0})
    assert local.call == "na.sharpness_map(data, 'q')"
    np.testing.assert_allclose(np.mean(local.data, axis=(1, 2)), na.scores(stack, "q").q, 1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: na.score(STACK), "use scores"),
        (lambda: na.score(PHOTO, "sharp"), "choose one of"),
        (lambda: na.scores(PHOTO, []), "at least one"),
        (lambda: na.score(PHOTO, "fr-pwn"), "give a reference"),
        (lambda: na.score(PHOTO, "fr-pwn", reference=PHOTO[1:]), "same size"),
        (lambda: na.scores(PHOTO, labels=PHOTO / 255), "whole numbers"),
        (lambda: na.scores(STACK, labels=STACK[:2]), "one for each"),
        (lambda: na.score(PHOTO, "noise", estimator="best"), "choose one of"),
        (lambda: na.score(PHOTO, "h", noise_sigma=0), "positive"),
        (lambda: na.score(PHOTO, "nr-pwn", viewing=60), "ViewingConditions"),
        (lambda: na.score(PHOTO, data_range=(0, 1e-40)), "far outside"),
        (lambda: na.score(PHOTO, "h", noise_sigma="3"), "give a number"),
    ],
)
def test_bad_input_is_refused_with_its_fix(call, message):
    with pytest.raises(na.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: na.score(PHOTO, "q", noise_sigma=2), "noise_sigma was ignored.*metric 'h'"),
        (lambda: na.scores(PHOTO, ["q", "h"], estimator="fast"), "'noise' or 'nr-pwn'"),
        (lambda: na.scores(PHOTO, reference=PHOTO), "reference was ignored"),
        (lambda: na.sharpness_map(PHOTO, "q", edges="width"), "edges was ignored"),
    ],
)
def test_a_setting_that_no_chosen_metric_uses_gets_a_warning(call, message):
    with pytest.warns(na.AcuityWarning, match=message):
        call()


def test_a_setting_that_one_of_several_metrics_uses_gets_no_warning():
    table = na.scores(PHOTO, ["q", "h"], noise_sigma=2)
    assert table.h[0] == pytest.approx(na.score(PHOTO, "h", noise_sigma=1) / 4)


@settings(max_examples=60)
@given(
    st.one_of(
        arrays.boolean_dtypes(),
        arrays.integer_dtypes(),
        arrays.unsigned_integer_dtypes(),
        arrays.floating_dtypes(),
    ).flatmap(
        lambda dtype: arrays.arrays(dtype, arrays.array_shapes(min_dims=2, max_dims=2, max_side=40))
    )
)
def test_any_array_gives_a_number_a_reason_or_our_own_error(image):
    image.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        try:
            row = na.scores(image, list(METRICS), reference=image[::-1]).iloc[0]
            maps = [na.sharpness_map(image, name, reference=image[::-1]) for name in METRICS]
        except na.InputError:
            assert image.dtype.kind == "f"
            return
    for name, local in zip(METRICS, maps, strict=True):
        assert np.isfinite(row[name]) or f"{name} is NaN" in row["note"]
        assert local.shape == image.shape
        assert not np.isinf(local).any()
