from __future__ import annotations

import pickle
from typing import Annotated, Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_acuity as na
from napari_acuity.core.description import (
    Between,
    Unit,
    UsedBy,
    described,
    description_of,
    recorded_call,
)
from napari_acuity.core.source import Source

METHODS = [name for name in na.__all__ if description_of(getattr(na, name))]


@described()
def soften(
    image,
    passes: Annotated[int, Between(1, 3, whole=True)] = 1,
    *,
    method: Literal["box", "disc"] = "box",
    radius: Annotated[float | None, Between(0.5, 8), Unit("px"), UsedBy("disc")] = None,
    wrap: bool = False,
):
    """Soften an image.

    Parameters
    ----------
    radius : float, optional
        The disc's radius. It is
        `round`.
    method, wrap
        As usual.
    """
    return recorded_call(Source.of(image))


def test_a_parameter_is_read_from_its_annotation_and_its_docstring():
    parameters = description_of(soften).parameters
    radius = parameters["radius"]
    assert list(parameters) == ["passes", "method", "radius", "wrap"]
    assert (radius.types, radius.optional, radius.unit) == ((float,), True, "px")
    assert radius.help == "The disc's radius. It is round. Used only by method 'disc'."
    assert parameters["method"].choices == ("box", "disc")
    assert parameters["wrap"].help == "As usual."


@given(st.floats())
def test_a_setting_that_is_used_must_be_in_its_range(radius):
    if 0.5 <= radius <= 8:
        assert f"radius={radius!r}" in soften(np.ones((2, 2)), method="disc", radius=radius)
    else:
        with pytest.raises(na.InputError, match=r"radius=.* from 0\.5 to 8"):
            soften(np.ones((2, 2)), method="disc", radius=radius)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"passes": 1.5}, "whole number"), ({"method": "ring", "radius": 2}, "'box', 'disc'")],
)
def test_other_bad_settings_are_refused(settings, message):
    with pytest.raises(na.InputError, match=message):
        soften(np.ones((2, 2)), **settings)


def test_a_setting_that_is_ignored_gets_a_warning_and_is_not_recorded():
    with pytest.warns(na.AcuityWarning, match="radius was ignored.*method 'disc'"):
        call = soften(np.ones((2, 2)), 2, radius=99, wrap=True)
    assert call == "na.soften(data, 2, method='box', wrap=True)"


@pytest.mark.parametrize("name", METHODS)
def test_every_method_has_help_for_every_parameter_and_can_be_sent_to_a_worker(name):
    method = getattr(na, name)
    assert [p.name for p in description_of(method).parameters.values() if not p.text] == []
    assert pickle.loads(pickle.dumps(method)) is method
