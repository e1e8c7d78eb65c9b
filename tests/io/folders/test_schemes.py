"""Folders as instruments write them. Each plane is filled with a number that gives its place."""

import uuid

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_acuity as na
from napari_acuity.io.reading import holds_planes, list_series

DYES = ("DAPI", "Texas Red")


def guid(*place):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, str(place))).upper()


# A path for each field, time point, plane and channel; the axes it can have; its well.
SCHEMES = {
    "Opera": ("Images/r02c03f0{f}p0{z}-ch{c}sk{t}fk1fl1.tiff", "TZC", "B03"),
    "Opera, newer": ("images/r28c03/r28c03f0{f}p0{z}-ch0{c}t0{t}.tiff", "TZC", "AB03"),
    "ImageXpress": ("TimePoint_{t}/ZStep_{z}/my_plate_B03_s{f}_w{c}{guid}.TIF", "TZC", "B03"),
    "ImageXpress, one channel": ("ZStep_{z}/plate_T03_s{f}{guid}.tif", "Z", "T03"),
    "ImageXpress, exported": ("B03_s{f}_w{c}.tif", "C", "B03"),
    "CV8000": ("plate_B03_T000{t}F00{f}L01A0{reverse}Z0{z}C0{c}.tif", "TZC", "B03"),
    "CQ1": ("Image/W0015F000{f}T000{t}Z00{z}C{c}.tif", "TZC", ""),
    "EVOS": ("scan_Plate_R_p0{t}_z0{z}_0_B03f0{f}d{c}.TIF", "TZC", "B03"),
    "Cellomics": ("AS_1_050116i3t00{t}B03f0{f}d{c}.tif", "TC", "B03"),
    "IN Cell": ("B - 3(fld {f} wv {dye} z 0{z}- time {t} - {t}{z}{c}0 ms).tif", "TZC", "B03"),
    "Cytation": ("B3_01_{c}_{f}Z{z}_{dye}_00{t}.tif", "TZC", "B03"),
    "ScanR": ("data/B3--W00015--P0000{f}--Z0000{z}--T0000{t}--{dye}.tif", "TZC", "B03"),
    "Squid": ("{t}/B3_{f}_{z}_Fluorescence_{c}05_nm_Ex.tiff", "TZC", "B03"),
    "Incucyte": ("VID1_B3_{f}_0{t}d00h00m.tif", "T", "B03"),
    "Micro-Manager": ("B3-Site_{f}/img_00000000{t}_{dye}_00{z}.tif", "TZC", "B03"),
}


def save(path, value, **keywords):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, np.full((6, 8), value, np.uint16), metadata=None, **keywords)


def fill(folder, template, axes):
    """Write two fields, and return their values with an axis for the field and each of `axes`."""
    shape = [2, *(size if axis in axes else 1 for axis, size in zip("TZC", (2, 3, 2), strict=True))]
    values = np.arange(np.prod(shape)).reshape(shape)
    for index in np.ndindex(*shape):
        f, t, z, c = np.add(index, 1)
        name = template.format(
            f=f, t=t, z=z, c=c, reverse=3 - c, dye=DYES[c - 1], guid=guid(*index)
        )
        save(folder / name, values[index])
    return values.squeeze()


def values(image):
    return np.asarray(image)[..., 0, 0].tolist()


def metaseries(path, value, site, channel, z):
    entries = {"stage-label": f"B03 : Site {site}", "_IllumSetting_": channel, "z-position": z}
    entries |= {f"spatial-calibration-{key}": 0.5 for key in "xy"}
    entries |= {"spatial-calibration-state": "on", "spatial-calibration-units": "um"}
    text = "".join(f'<prop id="{k}" type="string" value="{v}"/>' for k, v in entries.items())
    description = f"<MetaData><PlaneInfo>{text}</PlaneInfo></MetaData>"
    save(path, value, software="MetaSeries", description=description)


@pytest.mark.parametrize(("template", "axes", "well"), SCHEMES.values(), ids=SCHEMES)
def test_a_scheme_gives_the_axes_wells_and_fields(tmp_path, template, axes, well):
    truth = fill(tmp_path, template, axes)
    assert holds_planes(tmp_path)
    assert [(one.well, one.field) for one in list_series(tmp_path)] == [(well, 1), (well, 2)]
    image = na.read(tmp_path, series=1)
    assert (image.axes, image.well, image.field) == (axes + "YX", well, 2)
    assert values(image) == truth[1].tolist()
    assert image.channels == DYES or "{dye}" not in template


def test_wells_come_in_the_order_of_the_plate(tmp_path):
    for row, column in [(27, 1), (2, 10), (2, 9), (26, 1)]:
        save(tmp_path / f"r{row:02}c{column:02}f01p01-ch1sk1fk1fl1.tiff", 0)
    assert [one.well for one in list_series(tmp_path)] == ["B09", "B10", "Z01", "AA01"]


def test_other_names_of_positions_give_wells_and_fields(tmp_path):
    with tifffile.TiffWriter(tmp_path / "scan.ome.tif") as tiff:
        for name in ("scan_B2-Site_1", "Pos7", "left"):
            tiff.write(np.zeros((6, 8), np.uint8), metadata={"Name": name})
    places = [(one.well, one.field) for one in list_series(tmp_path / "scan.ome.tif")]
    assert places == [("B02", 1), ("", 7), ("", None)]
    for well, site, z in np.ndindex(2, 2, 2):
        save(tmp_path / f"planes/B0{well + 1}_site{site}_z{z}.tif", z)
    image = na.read(tmp_path / "planes", series=2)
    assert (image.well, image.field) == ("B02", 0)


def test_times_in_names_give_the_time_step(tmp_path):
    for value, time in enumerate(
        ["2026y02m28d_18h00m", "2026y03m01d_00h00m", "2026y03m01d_06h00m"]
    ):
        save(tmp_path / f"VID1_A1_1_{time}.tif", value)
    image = na.read(tmp_path)
    assert (values(image), image.spacing) == ([0, 1, 2], {"T": 6 * 3600})


def test_thumbnails_and_projections_are_not_planes(tmp_path):
    for z in range(4):
        save(tmp_path / f"ZStep_{z}/p_B03_s1_w1{guid(z)}.tif", z)
        save(tmp_path / f"ZStep_{z}/p_B03_s1_w1_thumb{guid(z)}.tif", 99)
    save(tmp_path / f"ZStep_1/p_B03_s1_w2{guid()}.tif", 7)  # a channel taken in one plane only
    assert [values(one.open()) for one in list_series(tmp_path)] == [[1, 2, 3], 0, 7]
    with pytest.warns(na.AcuityWarning, match="left out: p_B03_s1_projection, p_B03_s1_c2"):
        summary = na.run_batch(lambda stack: np.max(stack, 0), tmp_path, tmp_path / "out")
    assert summary[["item", "status"]].values.tolist() == [["p_B03_s1", "done"]]


def test_missing_files_are_reported_for_their_own_series(tmp_path):
    truth = fill(tmp_path, *SCHEMES["EVOS"][:2])
    (tmp_path / "scan_Plate_R_p01_z02_0_B03f01d2.TIF").unlink()
    (tmp_path / "scan_Plate_R_p02_z03_0_B03f02d1.TIF").unlink()
    (tmp_path / "scan_Plate_R_p02_z03_0_B03f02d2.TIF").unlink()
    with pytest.raises(na.FileError, match="B03_s01 has no file for time point 01, plane 02, chan"):
        na.read(tmp_path, series=0)
    with pytest.warns(na.AcuityWarning, match="last time point .* is incomplete"):
        assert values(na.read(tmp_path, series=1)) == truth[1, 0].tolist()
    for path in tmp_path.glob("*_z02_*f01d1*"):
        path.rename(path.with_name(path.name.replace("z02", "z04")))
    with pytest.warns(na.AcuityWarning, match="has no plane 2"):
        na.read(tmp_path / "*f01d1.TIF")


@pytest.mark.parametrize("name", ["ZStep_{z}/p_B03_s{s}_w{c}.tif", "image {number}.tif"])
def test_metadata_wins_over_names(tmp_path, name):
    places = list(np.ndindex(2, 3, 2))
    named = dict(enumerate(places))
    for a, b in [(2, 3), (4, 10), (7, 9)]:  # a wrong channel, a wrong site and a wrong plane
        named[a], named[b] = named[b], named[a]
    for value, (site, plane, channel) in enumerate(places):
        s, z, c = np.add(named[value], 1)
        path = tmp_path / name.format(s=s, z=z, c=c, number=places.index(named[value]))
        metaseries(path, value, site + 1, DYES[channel], 100 + 2.5 * plane)
    for number, truth in enumerate(np.arange(12).reshape(2, 3, 2)):
        image = na.read(tmp_path, series=number)
        assert values(image) == truth.tolist()
        assert (image.channels, image.well, image.field) == (DYES, "B03", number + 1)
        assert image.spacing == {"Z": 2.5, "Y": 0.5, "X": 0.5}


def test_the_plane_of_an_ome_tiff_is_placed_by_its_position(tmp_path):
    for name, z in zip("abc", (2000, 0, 1000), strict=True):
        notes = {"Plane": {"PositionZ": [z], "PositionZUnit": ["nm"]}}
        tifffile.imwrite(tmp_path / f"{name}.ome.tif", np.full((6, 8), z, "u2"), metadata=notes)
    image = na.read(tmp_path)
    assert (values(image), image.spacing["Z"]) == ([0, 1000, 2000], 1)


@pytest.mark.parametrize("name", ["frame {}.tif", "cell_t{}.tif"])
def test_autofocus_does_not_reorder_a_time_series(tmp_path, name):
    for number, z in enumerate([5.0, 5.3, 4.9, 5.02, 5.7]):
        metaseries(tmp_path / name.format(number), number, 1, "GFP", z)
    assert values(na.read(tmp_path)) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("metadata", [None, {}])
def test_a_thumbnail_page_does_not_stop_files_from_being_a_stack(tmp_path, metadata):
    for z in range(3):
        with tifffile.TiffWriter(tmp_path / f"Image_Z00{z}_CH1.tif") as tiff:
            tiff.write(np.full((48, 64), z, np.uint16), metadata=metadata)
            tiff.write(np.zeros((6, 8, 3), np.uint8), metadata=metadata)
    assert values(na.read(tmp_path)) == [0, 1, 2]


def test_a_batch_names_its_outputs_and_rows_by_well_and_field(tmp_path, cli):
    truth = fill(tmp_path / "in", *SCHEMES["Opera"][:2])
    project = lambda stack: na.Acquisition(np.max(stack, 1), "TCYX")  # noqa: E731
    summary = na.run_batch(project, tmp_path / "in", tmp_path / "out")
    assert summary[["item", "well", "field"]].values.tolist() == [
        ["Images/B03_s01", "B03", 1],
        ["Images/B03_s02", "B03", 2],
    ]
    result = na.read(summary["output"][1])
    assert (values(result), result.well, result.field) == (truth[1].max(1).tolist(), "B03", 2)
    for output, table in [("scores", "scores/combined.csv"), ("all.csv", "all.csv")]:
        assert (
            cli("score", tmp_path / "in", "-m", "variance", "-o", tmp_path / output).exit_code == 0
        )
        cells = pd.read_csv(tmp_path / table)[["well", "field"]]
        assert cells.value_counts().to_dict() == {("B03", 1): 12, ("B03", 2): 12}
