"""Round trips, each read back by the format's own library and by us."""

import dask.array
import imagecodecs
import ngff_zarr
import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms

import napari_acuity as na

CALL = "na.deblur(na.read('<é> & \"x\"\\\\.tif'))"
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
INTEGERS = ["uint8", "int8", "uint16", ">u2", "int16", "uint32", "int32"]
NAMES = st.text("<a&b>\"'µ標 ;=", min_size=1, max_size=6) | st.just("&amp;")


@st.composite
def images(draw, dtypes, letters="TZCS"):
    """Images with any of the letters in any order, each axis of a length of its own."""
    chosen = draw(st.lists(st.sampled_from(letters), unique=True))
    axes = "".join(draw(st.permutations([*chosen, "Y", "X"])))
    sizes = {"T": 2, "Z": 3, "C": 4, "S": draw(st.sampled_from([3, 4]))}
    sizes |= {axis: draw(st.integers(1, 7)) for axis in "YX"}
    shape, dtype = [sizes[axis] for axis in axes], np.dtype(draw(st.sampled_from(dtypes)))
    bits = np.random.default_rng(0).integers(0, 256, (*shape, dtype.itemsize), np.uint8)
    data = bits[..., 0] > 127 if dtype.kind == "b" else bits.view(dtype)[..., 0]
    calibrated = draw(st.sampled_from(["", "Z", "YX", "TZYX"]))
    spacing = {a: draw(st.floats(0.01, 100)) for a in axes if a in calibrated}
    count = sizes["C"] if "C" in axes else 1
    channels = draw(st.just([]) | st.lists(NAMES, min_size=count, max_size=count))
    if draw(st.booleans()):
        data = dask.array.from_array(data, 2)
    return na.Acquisition(data, axes, spacing, channels, icc_profile=PROFILE, call=CALL)


def along(axes, image):
    """The pixels with these axes, of length 1 where the image lacks them."""
    order = [image.axes.index(axis) for axis in axes if axis in image.axes]
    return np.asarray(image).transpose(order).reshape([image.sizes.get(a, 1) for a in axes])


def assert_we_read_it_back(path, image):
    found = na.read(path)
    assert (found.sizes, found.dtype) == (image.sizes, image.dtype.newbyteorder("="))
    assert (found.channels, found.icc_profile) == (image.channels, PROFILE)
    assert found.spacing == pytest.approx(image.spacing)
    np.testing.assert_array_equal(along(image.axes, found), np.asarray(image))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@settings(max_examples=60)
@given(images([*INTEGERS, "float32", "float64"]) | images(["bool"], "TZC"))
def test_ome_tiff(folder, image):
    na.write(folder / "a.tif", image)
    with tifffile.TiffFile(folder / "a.tif") as tiff:
        series, xml = tiff.series[0], tiff.ome_metadata
        np.testing.assert_array_equal(series.asarray(), along(series.axes, image))
    (described,) = ome_types.from_xml(xml, validate=True).images
    assert described.description == CALL
    assert described.pixels.physical_size_z == image.spacing.get("Z")
    assert tuple(c.name for c in described.pixels.channels if c.name) == image.channels
    assert_we_read_it_back(folder / "a.tif", image)


@settings(max_examples=60)
@given(images(["uint8", "uint16", ">u2", "int16", "float32"], "TZC") | images(["uint8"]))
def test_imagej_tiff(folder, image):
    na.write(folder / "b.tif", image, imagej=True)
    with tifffile.TiffFile(folder / "b.tif") as tiff:
        np.testing.assert_array_equal(tiff.asarray().squeeze(), along("TZCYXS", image).squeeze())
        notes, (across, _) = tiff.imagej_metadata, tiff.pages[0].resolution
    assert (notes.get("spacing"), notes.get("finterval")) == tuple(map(image.spacing.get, "ZT"))
    assert 1 / across == pytest.approx(image.spacing.get("X", 1))
    assert_we_read_it_back(folder / "b.tif", image)


EVERY_DTYPE = [*INTEGERS, "bool", "int64", "uint64", "float16", "float32", "float64"]


@given(images(EVERY_DTYPE, "TZC") | images(EVERY_DTYPE, "TZS"))
def test_ome_zarr(folder, image):
    na.write(folder / "a.zarr", image)
    full = ngff_zarr.from_ome_zarr(folder / "a.zarr", validate=True).images[0]
    stored = "".join(full.dims).upper().replace("C", "S" if "S" in image.axes else "C")
    group = zarr.open_group(folder / "a.zarr", mode="r")
    np.testing.assert_array_equal(group["0"][...], along(stored, image))
    assert {axis: full.scale[axis.lower()] for axis in image.spacing} == image.spacing
    assert group.attrs["napari-acuity"]["call"] == CALL
    if image.channels and "S" not in image.axes:
        assert tuple(c["label"] for c in group.attrs["ome"]["omero"]["channels"]) == image.channels
    assert_we_read_it_back(folder / "a.zarr", image)


@given(images(["uint8", "uint16", ">u2"], "S"))
def test_png(folder, image):
    na.write(folder / "a.png", image)
    stored = np.atleast_3d(imagecodecs.png_decode((folder / "a.png").read_bytes()))
    np.testing.assert_array_equal(stored, along("YXS", image))
    with Image.open(folder / "a.png") as picture:
        assert picture.info["icc_profile"] == PROFILE
        if image.spacing:
            assert 25400 / picture.info["dpi"][0] == pytest.approx(image.spacing["X"], 1e-3)
    assert_we_read_it_back(folder / "a.png", image)


@pytest.mark.parametrize("colour", [90, (200, 90, 20), (200, 90, 20, 255)])
def test_jpeg(tmp_path, colour):
    flat = np.full((16, 24, *np.shape(colour)), colour, np.uint8)
    axes, long_call = "YXS"[: flat.ndim], "na.read([" + "'é.jpg', " * 9000 + "])"
    image = na.Acquisition(flat, axes, {"Y": 0.5, "X": 0.5}, icc_profile=PROFILE, call=long_call)
    na.write(tmp_path / "a.JPG", image)
    with Image.open(tmp_path / "a.JPG") as picture:
        np.testing.assert_allclose(np.atleast_3d(picture), np.atleast_3d(flat)[..., :3], atol=1)
    found = na.read(tmp_path / "a.JPG")
    assert (found.spacing, found.icc_profile) == (image.spacing, PROFILE)


@pytest.mark.parametrize(
    ("name", "imagej", "dtype", "largest", "stored"),
    [
        ("a.tif", False, "int64", 2**31 - 1, "int32"),
        ("a.tif", False, "uint64", 2**32 - 1, "uint32"),
        ("a.tif", True, "uint32", 2**24, "float32"),
        ("a.tif", True, "float64", 2**24, "float32"),
        ("a.png", False, "int32", 2**16 - 1, "uint16"),
    ],
)
def test_another_dtype_stands_in_only_if_exact(tmp_path, name, imagej, dtype, largest, stored):
    labels = np.array([[0, 1, largest]], dtype)
    with pytest.warns(na.AcuityWarning, match=f"stored as {stored}"):
        na.write(tmp_path / name, labels, imagej=imagej)
    with pytest.raises(na.InputError, match=f"cannot hold these {dtype} values"):
        na.write(tmp_path / name, labels + 1, imagej=imagej)
    np.testing.assert_array_equal(na.read(tmp_path / name), labels)


@pytest.mark.parametrize(
    ("name", "data", "options", "message"),
    [
        ("a.png", np.zeros((4, 5), "f4"), {}, "PNG cannot hold float32"),
        ("a.png", np.full((4, 5), -1, "i2"), {}, "cannot hold these int16"),
        ("a.png", np.zeros((2, 4, 5), "u1"), {}, "more than one plane"),
        ("a.jpg", np.zeros((4, 5), "u2"), {}, "JPEG cannot hold uint16"),
        ("a.jpg", np.zeros((4, 5, 4), "u1"), {}, "transparency"),
        ("a.tif", np.zeros((4, 5, 3), "u2"), {"imagej": True}, "colour of uint16"),
        ("a.zarr", np.zeros((2, 4, 5, 3)), {"axes": "CYXS"}, "each in colour"),
        ("a.tif", np.zeros((2, 2, 4, 5)), {}, "unclear what the axes"),
        ("a.tif", np.zeros((4, 5), complex), {}, "real numbers"),
        ("a.tif", np.zeros((4, 5)), {"spacing": {"Z": 1}}, "a step for Z"),
        ("a.tif", np.zeros((4, 5)), {"spacing": {"X": 0}}, "positive step"),
        ("a.gif", np.zeros((4, 5)), {}, "names no format"),
    ],
)
def test_what_cannot_be_held_is_refused_and_leaves_nothing(tmp_path, name, data, options, message):
    with pytest.raises(na.InputError, match=message):
        na.write(tmp_path / name, data, **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("chunks", [(1, 1, 4, 5), (1, 3, 4, 5), (2, 1, 4, 5)])
def test_each_chunk_of_lazy_data_is_computed_once(tmp_path, noise, chunks):
    stack, computed = noise((4, 3, 4, 5)), []

    def work(block):
        computed.append(block.shape)
        return block

    lazy = dask.array.from_array(stack, chunks).map_blocks(work, meta=stack[:0])
    na.write(tmp_path / "a.tif", lazy, axes="TCYX")
    assert len(computed) == lazy.npartitions
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), stack)


@pytest.mark.parametrize("imagej", [False, True])
def test_beyond_4_gb(tmp_path, monkeypatch, noise, imagej):
    monkeypatch.setattr("napari_acuity.io.formats.tiff.writing._CLASSIC_BYTES", 100)
    na.write(tmp_path / "a.tif", noise((5, 6, 7)), imagej=imagej)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert (tiff.is_bigtiff, len(tiff.pages)) == ((False, 1) if imagej else (True, 5))
    np.testing.assert_array_equal(na.read(tmp_path / "a.tif"), noise((5, 6, 7)))


def test_a_control_character_does_not_spoil_the_xml(tmp_path):
    na.write(tmp_path / "a.tif", na.Acquisition(np.zeros((4, 5)), "YX", channels=("a\x1bb",)))
    assert na.read(tmp_path / "a.tif").channels == ("a\N{REPLACEMENT CHARACTER}b",)
