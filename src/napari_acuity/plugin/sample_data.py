"""The entries of File > Open Sample. Each imports its simulation only when it is chosen."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module

from napari_acuity.plugin.reader import LayerData, to_layer_data


def _sample(module: str, function: str) -> Callable[[], list[LayerData]]:
    def layers() -> list[LayerData]:
        simulate = getattr(import_module(f"napari_acuity.samples.{module}"), function)
        return to_layer_data(simulate().acquisition)

    return layers


focus_stack = _sample("focus_stacks", "focus_stack")
fluorescence_stack = _sample("focus_stacks", "fluorescence_stack")
widefield_stack = _sample("volumes", "widefield_stack")
partly_blurred = _sample("partly_blurred", "partly_blurred")
varying_defocus = _sample("varying_defocus", "varying_defocus")
camera_shake = _sample("camera_shake", "camera_shake")
noisy = _sample("noisy", "noisy")
turbulence = _sample("turbulence", "turbulence")
undersampled = _sample("undersampled", "undersampled")
