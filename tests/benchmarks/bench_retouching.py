"""From a brush stroke to the updated layer, and a preview, on 20 megapixels. Needs a display."""

import time

import napari
import numpy as np
from harness import report
from qtpy.QtWidgets import QApplication

from napari_acuity.plugin.widgets.retouch import RetouchWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks

SHAPE, BRUSH, STROKES = (3648, 5472), 160, 15


def seconds_until(done, start):
    begun = time.perf_counter()
    start()
    while not done():
        QApplication.processEvents()
        time.sleep(0.001)
    return time.perf_counter() - begun


def press(widget, button):
    return seconds_until(lambda: not widget.runner.busy, button.native.click)


def main():
    small = focus_stacks.focus_stack(planes=4).acquisition.data
    large = np.tile(small, (1, 8, 11, 1))[:, : SHAPE[0], : SHAPE[1]]
    viewer = napari.Viewer()
    viewer.add_image(np.array([np.roll(p, 3 * z, 0) for z, p in enumerate(large)]), name="in")
    stacker, retoucher = StackWidget(viewer), RetouchWidget(viewer)
    report("preview of 4 planes", press(stacker, stacker.preview_button), "s")
    report("fusion of 4 planes", press(stacker, stacker.runner.run_button), "s")
    press(retoucher, retoucher.runner.run_button)
    labels, updates = viewer.layers["in planes"], []
    labels.brush_size, labels.selected_label = BRUSH, 1
    viewer.layers["in fused"].events.set_data.connect(lambda: updates.append(None))

    def latency(action):
        QApplication.processEvents()  # draws the frame before
        updates.clear()
        return seconds_until(lambda: updates, action)

    strokes = [latency(lambda n=n: labels.paint((1800, 300 * n + 300), 1)) for n in range(STROKES)]
    report("stroke to updated layer, median", np.median(strokes), "s")
    report("stroke to updated layer, longest", max(strokes), "s")
    report("undo to updated layer", latency(labels.undo), "s")
    report("drawing a frame after that", seconds_until(lambda: True, viewer.screenshot), "s")
    viewer.close()


if __name__ == "__main__":
    main()
