"""The optics of each channel, from the hardware settings that Leica attaches to an image."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

from napari_acuity.core.optics import Optics
from napari_acuity.io.formats.microscopes.optics import optics_from

_SETTINGS = "Data/Image/Attachment[@Name='HardwareSetting']"


def channel_optics(
    image: Element, count: int, emissions: Iterable[float] | None = None
) -> list[Optics]:
    """Return the optics of `count` channels. A spectral scan gives its own `emissions`, in nm."""
    confocal = image.find(f"{_SETTINGS}/ATLConfocalSettingDefinition")
    main = image.find(f"{_SETTINGS}/ATLCameraSettingDefinition") if confocal is None else confocal
    if main is None:
        return []
    shared = optics_from(
        aperture=main.get("NumericalAperture"),
        index=main.get("RefractionIndex"),
        medium=main.get("Immersion"),
        mode="widefield" if confocal is None else "confocal",
        pinhole=main.get("PinholeAiry"),
    )
    if emissions is not None:
        own = [optics_from(emission=wavelength) for wavelength in emissions]
    else:
        # A sequential scan has a further block of settings for each of its steps.
        steps = image.findall(f"{_SETTINGS}//LDM_Block_Sequential_List/{main.tag}") or [main]
        own = [one for step in steps for one in (_cubes if confocal is None else _detectors)(step)]
    return [one.completed_by(shared) for one in own] if len(own) == count else [shared] * count


def _cubes(settings: Element) -> Iterator[Optics]:
    for channel in settings.iter("WideFieldChannelInfo"):
        if channel.get("ContrastingMethodName", "").startswith("TL"):  # transmitted light
            yield Optics(modality="other")
        else:
            yield optics_from(emission=channel.get("EmissionWavelength"))


def _detectors(settings: Element) -> Iterator[Optics]:
    """Describe each active detector by the middle of its band, and the nearest laser below it."""
    bands = {band.get("Channel"): band for band in settings.iterfind("Spectro/MultiBand")}
    lasers = [
        float(line.get("LaserLine", 0))
        for line in settings.iter("LaserLineSetting")
        if float(line.get("IntensityDev", 0)) > 0
    ]
    for detector in settings.iterfind("DetectorList/Detector[@IsActive='1']"):
        if (band := bands.get(detector.get("Channel"))) is None:  # as for transmitted light
            yield Optics(modality="other")
            continue
        start, end = (float(band.get(side, 0)) for side in ("LeftWorld", "RightWorld"))
        laser = max((line for line in lasers if line <= start), default=None)
        yield optics_from(emission=(start + end) / 2, excitation=laser)
