import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pytest

import napari_acuity as na
from napari_acuity.batch.fingerprints import fingerprint

# Each defines f, whose result depends on the number that replaces GAIN.
SCRIPTS = {
    "code": "f = lambda x: x * GAIN",
    "closure": "f = (lambda g: lambda x: x * g)(GAIN)",
    "dict": "d = {'a': {'g': GAIN}}\nf = lambda x: x * d['a']['g']",
    "list": "g = [GAIN]\nf = lambda x: x * g[0]",
    "generator": "g = GAIN\nf = lambda x: sum(p * g for p in x)",
    "helper": "g = GAIN\ndef h(x): return x * g if x else h(1)\nf = lambda x: h(x)",
    "namespace": "import types\no = types.SimpleNamespace(g=GAIN)\nf = lambda x: x * o.g",
    "method": "class A:\n def f(s, x): return x * s.g\na = A(); a.g = GAIN; a.me = a; f = a.f",
    "class": "class A:\n g = GAIN\nclass B(A):\n def __call__(s, x): return x * s.g\nf = B()",
    "property": "class A:\n @property\n def g(s): return GAIN\na = A()\nf = lambda x: x * a.g",
    "dataclass": "import dataclasses as d\n@d.dataclass\nclass A:\n g: int\n"
    "a = A(GAIN)\nf = lambda x: x * a.g",
    "enum": "import enum\nclass E(enum.Enum):\n G = GAIN\nf = lambda x: x * E.G.value",
    "module": "import types\nm = types.ModuleType('mine'); m.g = GAIN\nf = lambda x: x * m.g",
    "cache": "import functools as t\nh = t.cache(lambda: GAIN)\nf = lambda x: x * h()",
    "wrapper": "import functools, napari_acuity as na\n"
    "f = functools.wraps(na.focus_stack)(lambda x: x * GAIN)",
    "table": "import pandas as pd\nt = pd.DataFrame({'g' * GAIN: ['a']})\nf = lambda x: t.columns",
    "ufunc": "import numpy as np\nu = {2: np.sin, 3: np.cos}[GAIN]\nf = lambda x: u(x)",
    "builtin method": "f = {'g': GAIN}.get",
}


def defined(script, gain):
    names = {"__name__": "__main__"}
    exec(script.replace("GAIN", str(gain)), names)
    return names["f"]


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_a_function_is_known_by_its_code_and_all_that_it_uses(script):
    first, again, other = (fingerprint(defined(script, gain)) for gain in (2, 2, 3))
    assert first == again != other


def test_what_a_function_does_not_use_does_not_count():
    script = "import numpy as np\nshape = GAIN\nf = lambda x: np.zeros(x.shape)"
    assert fingerprint(defined(script, 1)) == fingerprint(defined(script, 2))


def test_a_file_counts_whether_it_is_named_by_a_path_or_by_text(tmp_path):
    flat = tmp_path / "flat.txt"
    for name in (flat, str(flat)):
        flat.write_text("1")
        before = fingerprint({"flat": name})
        flat.write_text("22")
        assert fingerprint({"flat": name}) != before


def test_all_of_an_array_counts():
    large = np.zeros(10_000)
    assert fingerprint(large) != fingerprint(np.where(np.arange(10_000) == 5_000, 1, large))
    steps = (na.Acquisition(np.zeros((2, 2)), "YX", {"X": step}) for step in (1, 2))
    assert len({*map(fingerprint, steps)}) == 2


def test_an_item_is_done_again_if_the_function_has_hidden_state(tmp_path):
    lock = threading.Lock()

    def guarded(image):
        with lock:
            return pd.DataFrame({"mean": [np.mean(image)]})

    na.write(tmp_path / "a.png", np.zeros((8, 8), np.uint8))
    for _ in range(2):
        assert na.run_batch(guarded, tmp_path / "a.png", tmp_path / "out")["status"][0] == "done"


def test_our_functions_count_by_name_in_any_module(monkeypatch):
    @dataclass(frozen=True)
    class Command:
        function: object

        def __call__(self, image):
            return self.function(image)

    before = fingerprint(Command(na.focus_stack))
    monkeypatch.setattr(na.focus_stack, "__module__", "napari_acuity.elsewhere")
    assert fingerprint(Command(na.focus_stack)) == before != fingerprint(Command(na.align_stack))


def test_a_fingerprint_is_the_same_in_another_process():
    script = (
        "import functools, napari_acuity as na\n"
        "from napari_acuity.batch.fingerprints import fingerprint\n"
        "print(fingerprint(functools.partial(na.write, axes={'Z', 'T', 'C'})))"
    )
    there = subprocess.check_output([sys.executable, "-c", script], text=True).strip()
    assert there == fingerprint(partial(na.write, axes={"C", "T", "Z"}))
