"""How screening microscopes name their files. To support another one, add it to `SCHEMES`."""

from __future__ import annotations

from pathlib import Path

from napari_acuity.io.folders.places import Place, Scheme

_ROW = "(?:A[A-F]|[A-Z])"  # a plate of 1536 wells ends at AF
_WELL = rf"(?P<well>{_ROW}\d\d?)"
_PLATE = "(?:(?P<series>.*)_)?"
_GUID = "[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}"
_SQUID_CHANNEL = r"(?P<channel>Fluorescence[_ ]\d+[_ ]nm.*|[BD]F[_ ]LED[_ ]matrix.*)"

SCHEMES = (
    Scheme(
        "Opera Phenix and Operetta",  # r02c03f01p05-ch2sk1fk1fl1, r02c03f01p05-ch02t01
        r"(?P<series>.*?)(?P<well>r\d+c\d+)f(?P<field>\d+)p(?P<Z>\d+)-ch(?P<C>\d+)"
        r"(?:(?:sk|t)(?P<T>\d+))?(?:fk(?P<T_2>\d+))?(?:fl(?P<C_2>\d+))?",
        folders=(r"r\d+c\d+", "[Ii]mages"),
    ),
    Scheme(
        "ImageXpress",  # TimePoint_1/ZStep_5/plate_B03_s1_w2 and a GUID
        # Without a GUID, T01 and Z01 are more likely a time point and a plane than wells.
        rf"{_PLATE}(?:(?![TZ])|(?=.*{_GUID}))(?P<well>{_ROW}\d\d)(?=_[sw]\d|{_GUID})"
        rf"(?:_s(?P<field>\d+?))?(?:_w(?P<C>\d\d??))?(?:_z(?P<Z>\d+))?(?:{_GUID})?",
        folders=(r"ZStep_(?:0|(?P<Z>\d+))", r"TimePoint_(?P<T>\d+)"),  # step 0 is a projection
        skipped=rf"{_PLATE}{_ROW}\d\d(?:_[swz]\d+)*_[Tt]humb(?:{_GUID})?",
    ),
    Scheme(
        "Yokogawa CV7000 and CV8000",  # plate_B03_T0001F001L01A02Z05C02
        # L is the timeline, and A the action. Two actions may use the same channel.
        rf"{_PLATE}{_WELL}_T(?P<T>\d+)F(?P<field>\d+)(?:L01|(?P<series_2>L\d+))"
        r"(?=A\d+Z\d+C(?P<C>\d+))A(?P<C_2>\d+)Z(?P<Z>\d+)C\d+",
        skipped="(?:DC|SC|BP)_.*",  # images for dark current, shading and bad pixel correction
    ),
    Scheme(
        "Yokogawa CQ1",  # W0015F0001T0001Z005C2
        r"(?P<series>W\d{4})F(?P<field>\d{4})T(?P<T>\d{4})Z(?P<Z>\d+)C(?P<C>\d+)",
        folders=("Image",),
    ),
    Scheme(
        "EVOS",  # scan_Plate_R_p00_z05_0_B03f00d1
        r"(?P<series>.*)_p(?P<T>\d+)(?:_z(?P<Z>\d+))?_(?:0|(?P<series_2>\d+))_"
        rf"{_WELL}f(?P<field>\d+)d(?P<C>\d+)",
    ),
    Scheme(
        "Cellomics",  # plate_B03f00d1, and platei3t001B03f00d1 for a time series
        rf"(?P<series>.*?)(?:i\d+t(?P<T>\d+))?{_WELL}f(?P<field>\d+)d(?P<C>\d+)",
        skipped=rf".*{_WELL}f\d+o\d+",  # overlays
    ),
    Scheme(
        "IN Cell",  # B - 03(fld 1 wv DAPI - DAPI z 05- time 1 - 0 ms)
        rf"(?P<series>.*?)(?P<well>{_ROW} - \d\d?)\((?:fld (?P<field>\d+))? ?"
        r"(?:wv (?P<channel>.+?))?(?: ?z (?P<Z>\d+))?(?:[ -]*time (?P<T>\d+)(?: - \d+ ms)?)?\)",
    ),
    Scheme(
        "Cytation",  # B3_01_2_1Z5_GFP_001: well, read step, channel, field, plane, time point
        rf"{_WELL}_(?P<series>-?\d+)_(?P<C>\d+)_(?P<field>\d+)(?:Z(?P<Z>\d+))?"
        r"_(?P<channel>\D.*)_(?P<T>\d{3,})",
    ),
    Scheme(
        "ScanR",  # B3--W00015--P00001--Z00005--T00000--GFP
        rf"(?:{_WELL}--W\d+|(?P<series>.*--W\d+))--P(?P<field>\d+)--Z(?P<Z>\d+)--T(?P<T>\d+)"
        "--(?P<channel>.+)",
        folders=("data",),
    ),
    Scheme(
        "Squid",  # 0/B3_1_5_Fluorescence_488_nm_Ex, in a folder for each time point
        rf"(?:{_WELL}_)?(?P<series>.*_)?(?P<field>\d+)_(?P<Z>\d+)_{_SQUID_CHANNEL}",
        folders=(r"(?P<T>\d+)",),
    ),
    Scheme(
        "Incucyte",  # VID1_B3_1_01d06h00m, VID1_B3_1_2026y03m04d_10h15m
        rf"{_PLATE}{_WELL}_(?P<field>\d+)_"
        r"(?P<clock>(?:20\d\dy(?:0[1-9]|1[0-2])m)?\d{1,3}d_?\d\dh\d\dm)",
    ),
    Scheme(
        "Micro-Manager 1.4",  # Pos0/img_000000000_GFP_005
        r"img_(?P<T>\d{9})_(?P<channel>.*)_(?P<Z>\d{3,})",
        folders=(rf"(?:Pos_?|{_WELL}-Site_)(?P<field>\d+)|(?P<series>\d+-Pos_?\d+_\d+)",),
    ),
)


def recognise(path: Path) -> tuple[Scheme, Place] | None:
    """Return the first scheme that a file's name follows, and the file's place in it."""
    return next(((s, place) for s in SCHEMES if (place := s.place(path)) is not None), None)
