"""What the plugin adds to napari's start, and what its widgets compile when they open.

It needs a display. The times are CPU times, each from a new process.
"""

import importlib
import importlib.metadata
import os
import sys
import tempfile
import time

from harness import in_own_process, report

ROUNDS = 3
WIDGETS = {  # the module and class of a widget, and the sample on which it is then run
    "Blur map": ("blur_map", "BlurMapWidget", "partly_blurred"),
    "Defocus map": ("defocus_map", "DefocusMapWidget", "varying_defocus"),
    "Denoise": ("denoise", "DenoiseWidget", "noisy"),
    "Remove turbulence": ("deturbulate", "DeturbulateWidget", "turbulence"),
    "Super-resolve": ("super_resolve", "SuperResolveWidget", "undersampled"),
}


def start_napari(with_plugin):
    """Return the time until a viewer is open, and the modules of ours that were imported."""
    installed = importlib.metadata.distributions

    def visible(**keywords):
        return (one for one in installed(**keywords) if with_plugin or one.name != "napari-acuity")

    importlib.metadata.distributions = visible
    start = time.process_time()
    import napari
    from npe2 import PluginManager

    viewer = napari.Viewer()
    spent = time.process_time() - start
    assert ("napari-acuity" in PluginManager.instance()) == with_plugin
    viewer.close()
    return spent, sum(name.startswith("napari_acuity") for name in sys.modules)


def start():
    runs = {False: [], True: []}
    for _ in range(ROUNDS):
        for with_plugin, results in runs.items():
            results.append(in_own_process(start_napari, with_plugin)[0])
    report("napari's start without the plugin", min(runs[False])[0], "s")
    report("napari's start with the plugin", min(runs[True])[0], "s")
    report("modules of the plugin that it imports", min(runs[True])[1])


def open_and_run(module, name, sample, cache):
    """Return the time of a widget's warm-up, and the kernels that a real run still compiles."""
    os.environ["NUMBA_CACHE_DIR"] = cache
    from numba.core import event

    from napari_acuity.plugin.base.warm_up import warm_up
    from napari_acuity.plugin.settings.form import describe

    widget = getattr(importlib.import_module(f"napari_acuity.plugin.widgets.{module}"), name)
    simulate = getattr(importlib.import_module(f"napari_acuity.samples.{sample}"), sample)
    function, image = widget.functions[0], simulate().acquisition
    start = time.process_time()
    warm_up(function, widget.warm_up_settings, describe(function).stack_axis).join()
    spent = time.process_time() - start
    with event.install_recorder("numba:compile") as recorder:
        function(image, **widget.warm_up_settings)
    return spent, sum(happened.is_start for _, happened in recorder.buffer)


def compiling():
    for title, names in WIDGETS.items():
        with tempfile.TemporaryDirectory() as empty_cache:
            (spent, left), _ = in_own_process(open_and_run, *names, empty_cache)
        report(f"{title}, compiling in the background", spent, "s")
        report(f"{title}, functions that the first run still compiles", left)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("start", "compiling"):
        {"start": start, "compiling": compiling}[part]()
