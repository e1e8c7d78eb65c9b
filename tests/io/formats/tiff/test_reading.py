import logging
import os
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_acuity as na
from napari_acuity.io.reading import list_series

GREY = {"photometric": "minisblack"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True, "compression": "zstd"},
        {"compression": "lzw", "predictor": True, "byteorder": ">", "rowsperstrip": 7},
        {"compression": "zlib", "tile": (16, 16)},
        {"compression": "packbits", "metadata": None},
        {"tile": (16, 16), "volumetric": True},
        {"truncate": True},
    ],
    ids=str,
)
def test_any_storage_gives_the_same_stack(tmp_path, noise, pixels, options):
    stack = noise((5, 20, 33))
    tifffile.imwrite(tmp_path / "a.tif", stack, **GREY, **options)
    image = na.read(tmp_path / "a.tif")
    assert (image.axes, image.spacing, image.name) == ("ZYX", {}, "a")
    np.testing.assert_array_equal(pixels(image), stack)


def test_pages_appended_one_by_one_are_a_stack(tmp_path, noise, pixels):
    stack = noise((4, 8, 9))
    for plane in stack:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    np.testing.assert_array_equal(pixels(na.read(tmp_path / "a.tif")), stack)


def test_colour_stored_plane_by_plane_comes_last(tmp_path, noise, pixels):
    stack = noise((2, 3, 8, 9))
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="rgb", planarconfig="separate")
    image = na.read(tmp_path / "a.tif")
    assert image.axes == "ZYXS"
    np.testing.assert_array_equal(pixels(image), np.moveaxis(stack, 1, -1))


def test_jpeg_compression_gives_rgb(tmp_path, pixels):
    stack = np.full((2, 32, 32, 3), (200, 90, 20), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", stack, compression="jpeg")
    np.testing.assert_allclose(pixels(na.read(tmp_path / "a.tif")), stack, atol=2)


def test_a_palette_is_applied_unless_it_only_shows_measurements(tmp_path, noise, pixels):
    numbers, colours = noise((8, 9), "uint8"), noise((3, 256))
    tifffile.imwrite(tmp_path / "picture.tif", numbers, colormap=colours)
    tifffile.imwrite(tmp_path / "fiji.tif", numbers, colormap=colours, imagej=True)
    np.testing.assert_array_equal(
        pixels(na.read(tmp_path / "picture.tif")), colours.T[numbers] >> 8
    )
    np.testing.assert_array_equal(pixels(na.read(tmp_path / "fiji.tif")), numbers)


@pytest.mark.parametrize(("unit", "factor"), [("micron", 1), ("\\u00B5m", 1), ("nm", 1e-3)])
def test_imagej_hyperstack(tmp_path, noise, pixels, unit, factor):
    stack = noise((2, 3, 2, 8, 9))
    notes = {"axes": "TZCYX", "unit": unit, "spacing": 3, "finterval": 2, "tunit": "min"}
    notes["Labels"] = ["DAPI", "GFP"] * 6
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, resolution=(4, 2), metadata=notes)
    image = na.read(tmp_path / "a.tif")
    assert (image.axes, image.channels) == ("TZCYX", ("DAPI", "GFP"))
    expected = {"T": 120, "Z": 3 * factor, "Y": factor / 2, "X": factor / 4}
    assert image.spacing == pytest.approx(expected)
    np.testing.assert_array_equal(pixels(image), stack)


@pytest.mark.parametrize(
    ("resolution", "unit", "spacing"),
    [(72, "inch", {}), (300, "inch", {}), (20000, "centimeter", {"Y": 0.5, "X": 0.5})],
)
def test_a_print_resolution_is_no_calibration(tmp_path, resolution, unit, spacing):
    plane = np.zeros((8, 9), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", plane, resolution=(resolution,) * 2, resolutionunit=unit)
    assert na.read(tmp_path / "a.tif").spacing == spacing


def test_several_unnamed_axes_are_guessed_aloud(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((2, 5, 8, 9), np.uint8), **GREY)
    with pytest.warns(na.AcuityWarning, match="taken for TZYX"):
        assert na.read(tmp_path / "a.tif").axes == "TZYX"


def test_ome_series_have_their_own_names_and_calibration(tmp_path, noise, pixels):
    stacks = noise((2, 5, 8, 9)), noise((6, 10, 12), "float32")
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        notes = {"axes": "CZYX", "Name": "left", "Channel": {"Name": ["µ", "b"]}}
        notes |= {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeZ": 2}
        tiff.write(stacks[0], metadata=notes, subifds=1)
        tiff.write(stacks[0][..., ::2, ::2], subfiletype=1)
        times = {"DeltaT": [0.5 * n for n in range(6)]}
        tiff.write(stacks[1], metadata={"axes": "TYX", "Name": "right", "Plane": times})
    with pytest.warns(na.AcuityWarning, match=r"2 series \(0 left, 1 right\)"):
        left = na.read(tmp_path / "a.ome.tif")
    right = na.read(tmp_path / "a.ome.tif", series=1)
    assert (left.axes, left.spacing, left.channels) == ("CZYX", {"X": 0.25, "Z": 2}, ("µ", "b"))
    assert (right.axes, right.spacing, right.name) == ("TYX", {"T": 0.5}, "a right")
    np.testing.assert_array_equal(pixels(left), stacks[0])
    np.testing.assert_array_equal(pixels(right), stacks[1])


def _ome(sizes, content):
    return (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
        'UUID="urn:uuid:{own}"><Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" '
        f'Type="uint16" SizeX="9" SizeY="8" SizeT="1" PhysicalSizeZ="2" {sizes}>{content}'
        "</Pixels></Image></OME>"
    )


@pytest.fixture
def spread(tmp_path, noise):
    """An OME-TIFF with a file a channel."""
    stack, names = noise((2, 5, 8, 9)), ["dapi", "gfp"]
    references = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="5">'
        f'<UUID FileName="{name}.ome.tif">urn:uuid:{name}</UUID></TiffData>'
        for c, name in enumerate(names)
    )
    for name, channel in zip(names, stack, strict=True):
        xml = _ome('SizeZ="5" SizeC="2"', references).format(own=name)
        tifffile.imwrite(tmp_path / f"{name}.ome.tif", channel, description=xml, metadata=None)
    return stack


@pytest.mark.parametrize("given", ["dapi.ome.tif", "gfp.ome.tif", "."])
def test_multi_file_ome_opens_whole_from_any_part(tmp_path, spread, pixels, given):
    image = na.read(tmp_path / given)
    assert (image.axes, image.spacing) == ("CZYX", {"Z": 2})
    np.testing.assert_array_equal(pixels(image), spread)


@pytest.mark.parametrize("holder", ["all.companion.ome", "dapi.ome.tif"])
def test_ome_described_in_another_file(tmp_path, spread, pixels, holder):
    xml = tifffile.tiffcomment(tmp_path / "dapi.ome.tif")
    (tmp_path / "all.companion.ome").write_text(xml.replace('UUID="urn:uuid:dapi"', 'UUID="all"'))
    pointer = f'<OME UUID="urn:uuid:gfp"><BinaryOnly MetadataFile="{holder}" UUID="all"/></OME>'
    tifffile.tiffcomment(tmp_path / "gfp.ome.tif", pointer)
    for given in ("gfp.ome.tif", "all.companion.ome"):
        image = na.read(tmp_path / given)
        assert (image.axes, image.spacing) == ("CZYX", {"Z": 2})
        np.testing.assert_array_equal(pixels(image), spread)


def test_ome_that_lost_the_description_at_its_end(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.ome.tif", noise((2, 5, 8, 9)), metadata={"axes": "CZYX"})
    (tmp_path / "a.ome.tif").write_bytes((tmp_path / "a.ome.tif").read_bytes()[:-20])
    with pytest.raises(na.FileError, match="its description is cut off"):
        na.read(tmp_path / "a.ome.tif")


@pytest.mark.usefixtures("spread")
def test_a_missing_part_is_named(tmp_path):
    (tmp_path / "gfp.ome.tif").unlink()
    with pytest.raises(na.FileError, match=r"dapi\.ome\.tif refers to 'gfp\.ome\.tif'"):
        na.read(tmp_path / "dapi.ome.tif")


def test_ome_that_claims_impossibly_many_planes(tmp_path, noise):
    xml = _ome(f'SizeZ="{10**10}" SizeC="1"', '<TiffData PlaneCount="5"/>').format(own="a")
    tifffile.imwrite(tmp_path / "a.tif", noise((5, 8, 9)), description=xml, metadata=None)
    with pytest.raises(na.FileError, match="above the limit"):
        na.read(tmp_path / "a.tif")


STOPPED = {
    "ome": _ome('SizeZ="3" SizeC="2"', "<TiffData/>").replace('SizeT="1"', 'SizeT="4"'),
    "imagej": "ImageJ=1.54f\nimages=24\nchannels=3\nslices=2\nframes=4\n",
}


@pytest.mark.parametrize("kind", STOPPED)
@pytest.mark.parametrize(("planes", "steps"), [(12, 2), (17, 2), (7, 1)])
def test_a_stopped_acquisition_gives_its_complete_steps(
    tmp_path, noise, pixels, kind, planes, steps
):
    stack = noise((planes, 8, 9))
    tifffile.imwrite(tmp_path / "a.tif", stack, description=STOPPED[kind], metadata=None)
    with pytest.warns(na.AcuityWarning, match=f"first {steps} of 4 steps of T"):
        image = na.read(tmp_path / "a.tif")
    np.testing.assert_array_equal(
        pixels(image), stack[: 6 * steps].reshape(-1, 2, 3, 8, 9).squeeze()
    )


@pytest.mark.parametrize("original_remains", [False, True])
def test_a_renamed_micro_manager_file(tmp_path, noise, pixels, original_remains):
    part = '<TiffData PlaneCount="5"><UUID FileName="old.ome.tif">urn:uuid:1</UUID></TiffData>'
    xml = _ome('SizeZ="5" SizeC="1"', part).replace('UUID="urn:uuid:{own}"', "")
    for seed, name in enumerate(["new.ome.tif", "old.ome.tif"][: 1 + original_remains]):
        tifffile.imwrite(
            tmp_path / name, noise((5, 8, 9), seed=seed), description=xml, metadata=None
        )
    image = na.read(tmp_path / "new.ome.tif")
    assert image.spacing == {"Z": 2}
    np.testing.assert_array_equal(pixels(image), noise((5, 8, 9)))


def test_imagej_leaves_out_a_step_of_one_unit(tmp_path):
    for unit, spacing in (("unit=mm", {"Z": 1000, "Y": 250, "X": 250}), ("", {})):
        text = f"ImageJ=1.54f\nimages=5\nslices=5\n{unit}\n"
        options = {"description": text, "metadata": None, "resolutionunit": "none"}
        tifffile.imwrite(
            tmp_path / "a.tif", np.zeros((5, 8, 8), "u2"), resolution=(4, 4), **options
        )
        assert na.read(tmp_path / "a.tif").spacing == spacing


def test_a_cut_between_pages_is_noticed_with_logging_turned_off(tmp_path, noise):
    first, *others = map(Image.fromarray, noise((10, 8, 8), "uint8"))
    first.save(tmp_path / "a.tif", save_all=True, append_images=others)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        start = tiff.pages[6].offset
    logging.disable()
    try:
        for length in (start + 20, start + 1, start - 1):
            os.truncate(tmp_path / "a.tif", length)
            with pytest.raises(na.FileError, match="its pages break off"):
                na.read(tmp_path / "a.tif")
    finally:
        logging.disable(logging.NOTSET)


def test_lsm_skips_thumbnails_and_reads_the_voxel_size(tmp_path, noise, pixels):
    stack = noise((5, 3, 8, 9))
    info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    fields = {"MagicNumber": 0x0400494C, "StructureSize": info.nbytes, "DimensionTime": 1}
    fields |= {"DimensionX": 9, "DimensionY": 8, "DimensionZ": 5, "DimensionChannels": 3}
    for key, value in (fields | {"VoxelSizeX": 2e-7, "VoxelSizeZ": 1e-6}).items():
        info[key] = value
    tag = [(34412, "B", info.nbytes, info.tobytes(), True)]
    planar = {"photometric": "rgb", "planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter(tmp_path / "a.lsm") as tiff:
        for z, page in enumerate(stack):
            tiff.write(page, extratags=None if z else tag, **planar)
            tiff.write(np.zeros((3, 4, 5), np.uint8), subfiletype=1, **planar)
    image = na.read(tmp_path / "a.lsm")
    assert (image.axes, image.spacing) == ("ZCYX", pytest.approx({"X": 0.2, "Z": 1}))
    np.testing.assert_array_equal(pixels(image), stack)


@pytest.mark.parametrize("fraction", [0.0002, 0.01, 0.3, 0.6, 0.9])
@pytest.mark.parametrize(
    "options",
    [{}, {"imagej": True}, {"ome": True}, {"compression": "zlib", "metadata": None}],
    ids=str,
)
def test_a_truncated_file_is_refused_by_name(tmp_path, noise, cut, options, fraction):
    tifffile.imwrite(tmp_path / "cut.tif", noise((6, 50, 50)), **options)
    cut(tmp_path / "cut.tif", fraction)
    with pytest.raises(na.FileError, match=r"cut\.tif"):
        na.read(tmp_path / "cut.tif")


@pytest.mark.parametrize("metadata", [None, {}])
def test_a_page_of_another_size_is_reported(tmp_path, metadata):
    for height in (8, 8, 7, 8):
        plane = np.zeros((height, 9), np.uint8)
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True, metadata=metadata)
    with pytest.warns(na.AcuityWarning, match="page 2 is 7 x 9 uint8"):
        found = list_series(tmp_path / "a.tif")
    assert [series.open().shape for series in found] == [(3, 8, 9), (7, 9)]


def test_a_header_that_claims_a_terapixel_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, np.zeros((8, 9), np.uint8), compression="zlib", metadata=None)
    with tifffile.TiffFile(path) as tiff:
        places = [tiff.pages[0].tags[name].valueoffset for name in ("ImageWidth", "ImageLength")]
    with path.open("r+b") as file:
        for place in places:
            file.seek(place)
            file.write(struct.pack("<I", 10**6))
    with pytest.raises(na.FileError, match="1000000 x 1000000 pixels, above the limit"):
        na.read(path)


def test_a_file_that_was_replaced_is_not_read_at_its_old_offsets(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.tif", noise((5, 8, 9)))
    image = na.read(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "a.tif", noise((6, 8, 9)))
    with pytest.raises(na.FileError, match="has changed since it was opened"):
        np.asarray(image)
