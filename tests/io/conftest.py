import pickle

import numpy as np
import psutil
import pytest

from napari_acuity.core.parallel.threads import parallel_map


@pytest.fixture(scope="session")
def noise():
    """Seeded values that span a dtype's range: ``noise((3, 4), "uint16")``."""

    def make(shape, dtype="uint16", seed=0):
        rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
        if dtype.kind == "f":
            return rng.normal(0, 100, shape).astype(dtype)
        if dtype.kind == "b":
            return rng.random(shape) < 0.5
        limits, native = np.iinfo(dtype), dtype.newbyteorder("=")
        return rng.integers(limits.min, limits.max, shape, native, endpoint=True).astype(dtype)

    return make


@pytest.fixture
def pixels(tmp_path):
    """Load what was opened, and check on the way what every reader promises.

    Its data survives pickling, serves threads, and leaves no file of the test open.
    """

    def load(image):
        data = pickle.loads(pickle.dumps(image.data))
        leading = image.shape[: image.axes.index("Y")]
        planes = parallel_map(lambda place: np.asarray(data[place]), np.ndindex(leading))
        loaded = np.stack(list(planes)).reshape(image.shape)
        assert loaded.dtype == image.dtype
        assert [f.path for f in psutil.Process().open_files() if str(tmp_path) in f.path] == []
        return loaded

    return load


@pytest.fixture
def cut():
    """Keep only a fraction of a file, as an interrupted copy would."""

    def truncate(path, fraction):
        content = path.read_bytes()
        path.write_bytes(content[: int(len(content) * fraction)])

    return truncate
