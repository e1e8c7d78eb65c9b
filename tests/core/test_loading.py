"""Reading lazy arrays beside napari, which keeps a cache among dask's global callbacks."""

import dask.array
import numpy as np
import pytest
from dask.callbacks import Callback

import napari_acuity as na


@pytest.mark.parametrize("method", [na.focus_stack, na.align_stack, na.scores, na.check_focus])
@pytest.mark.filterwarnings("ignore::napari_acuity.AcuityWarning")
def test_a_method_does_not_use_the_global_callbacks_of_dask(method):
    stack = dask.array.from_array(np.random.default_rng(0).random((3, 64, 64)), (1, 64, 64))
    graphs = []
    with Callback(start=graphs.append):
        method(stack)
        assert not graphs
        stack.compute()
        assert graphs
