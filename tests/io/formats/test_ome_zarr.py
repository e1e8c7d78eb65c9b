import json
import shutil
import sys

import dask.array
import ngff_zarr
import numcodecs
import numpy as np
import pytest
import zarr

import napari_acuity as na
from napari_acuity.io.reading import list_series, open_acquisition


def add_image(group, array, **storage):
    """Describe a (c, z, y, x) array as OME-Zarr 0.4 does."""
    group.create_array("full", data=array, chunks=(1, 1, 4, 4), **storage)
    space = [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    scale = [{"type": "scale", "scale": [1, 2000, 250, 250]}]
    group.attrs["multiscales"] = [
        {
            "version": "0.4",
            "axes": [{"name": "c", "type": "channel"}, *space],
            "datasets": [{"path": "full", "coordinateTransformations": scale}],
        }
    ]
    window = {"min": 0, "max": 1, "start": 0, "end": 1}
    channels = [
        {"label": f"dye {c}", "color": "FFFFFF", "window": window} for c in range(len(array))
    ]
    group.attrs["omero"] = {"channels": channels}


@pytest.mark.parametrize("version", ["0.4", "0.5", "0.6"])
def test_what_ngff_zarr_writes(tmp_path, noise, pixels, version):
    array, units = noise((3, 1, 5, 6, 8)), {"t": "millisecond", "z": "micrometer"}
    scale = {"t": 500, "z": 2, "y": 1, "x": 1}
    source = ngff_zarr.to_ngff_image(array, list("tczyx"), scale, axes_units=units)
    ngff_zarr.to_ome_zarr(tmp_path / "a.zarr", ngff_zarr.to_multiscales(source, []), version)
    image = na.read(tmp_path / "a.zarr")
    assert (image.axes, image.spacing) == ("TZYX", {"T": 0.5, "Z": 2})
    np.testing.assert_array_equal(pixels(image), array[:, 0])


def test_a_plate_lists_its_wells_and_fields(tmp_path, noise, pixels):
    arrays, path = noise((2, 2, 2, 3, 6, 8)), tmp_path / "plate.ome.zarr"
    plate = zarr.open_group(path, zarr_format=2)
    plate.attrs["plate"] = {"wells": [{"path": name} for name in ("A/1", "B/2")]}
    for name, fields in zip(("A/1", "B/2"), arrays, strict=True):
        well = plate.require_group(name)
        well.attrs["well"] = {"images": [{"path": "0"}, {"path": "1"}]}
        for number, array in enumerate(fields):
            add_image(well.require_group(str(number)), array)
    assert [series.name for series in list_series(path)] == ["A/1/0", "A/1/1", "B/2/0", "B/2/1"]
    image = na.read(path, series=2)
    assert (image.name, image.channels) == ("plate B/2/0", ("dye 0", "dye 1"))
    assert image.spacing == {"Z": 2, "Y": 0.25, "X": 0.25}
    np.testing.assert_array_equal(pixels(image), arrays[1, 0])
    shutil.rmtree(path / "A")
    with pytest.raises(na.FileError, match=r"A.1 is damaged"):
        na.read(path, series=0)
    np.testing.assert_array_equal(na.read(path / "B/2/1"), arrays[1, 1])


def test_bioformats2raw_series(tmp_path, noise):
    root = zarr.open_group(tmp_path / "a.zarr", zarr_format=2)
    root.attrs["bioformats2raw.layout"] = 3
    root.require_group("OME")
    for name in ("0", "1"):
        add_image(root.require_group(name), noise((1, 2, 6, 8), seed=int(name)))
    np.testing.assert_array_equal(na.read(tmp_path / "a.zarr", 1), noise((2, 6, 8), seed=1))


def test_a_window_reads_only_its_chunks(tmp_path, noise):
    array = noise((1, 2, 8, 8))
    add_image(zarr.open_group(tmp_path / "a.zarr", zarr_format=2), array)
    (tmp_path / "a.zarr/full/0.1.1.1").write_bytes(b"spoilt")
    data = open_acquisition(tmp_path / "a.zarr").data
    np.testing.assert_array_equal(data[1, 1:4, 2:], array[0, 1, 1:4, 2:])
    with pytest.raises(na.FileError, match=r"a\.zarr.full is damaged"):
        data[1]


def test_a_tiled_result_is_computed_once_and_gets_a_pyramid(tmp_path, noise):
    labels, computed = noise((2, 1030, 2100), "uint8"), []

    def tile(block):
        computed.append(block.shape)
        return block

    tiled = dask.array.from_array(labels, (2, 700, 700)).map_blocks(tile, meta=labels[:0])
    na.write(tmp_path / "a.zarr", tiled, axes="CYX", spacing={"Y": 0.5, "X": 0.5})
    assert len(computed) == tiled.npartitions
    levels = ngff_zarr.from_ome_zarr(tmp_path / "a.zarr", validate=True).images
    assert [level.scale["x"] for level in levels] == [0.5, 1, 2]
    for level, step in zip(levels, (1, 2, 4), strict=True):
        np.testing.assert_array_equal(np.asarray(level.data), labels[:, ::step, ::step])


def test_zarr_that_is_not_ome_and_parts_outside_the_store(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr")
    with pytest.raises(na.FileError, match="without OME's description"):
        na.read(tmp_path / "a.zarr")
    group.attrs["ome"] = {"multiscales": [{"datasets": [{"path": "../other"}]}]}
    with pytest.raises(na.FileError, match="is not inside it"):
        na.read(tmp_path / "a.zarr")


def test_a_claim_of_a_terapixel_is_refused(tmp_path, noise):
    group = zarr.open_group(tmp_path / "a.zarr", zarr_format=2)
    add_image(group, noise((1, 1, 4, 4)))
    group.create_array("full", shape=(1, 1, 10**6, 10**6), dtype="u1", overwrite=True)
    with pytest.raises(na.FileError, match="1000000 x 1000000 pixels, above the limit"):
        na.read(tmp_path / "a.zarr")


def test_a_missing_extra_gives_its_line(tmp_path, monkeypatch):
    na.write(tmp_path / "a.zarr", np.zeros((4, 4)))
    monkeypatch.setitem(sys.modules, "ngff_zarr", None)
    with pytest.raises(na.FileError, match=r"napari-acuity\[zarr\]"):
        na.read(tmp_path / "a.zarr")
    with pytest.raises(na.FileError, match=r"napari-acuity\[zarr\]"):
        na.write(tmp_path / "b.zarr", np.zeros((4, 4)))


def test_the_scale_of_all_levels_multiplies_that_of_each(tmp_path, noise):
    group = zarr.open_group(tmp_path / "a.zarr", zarr_format=2)
    add_image(group, noise((1, 2, 6, 8)))
    whole = {"coordinateTransformations": [{"type": "scale", "scale": [1, 3, 2, 2]}]}
    group.attrs["multiscales"] = [group.attrs["multiscales"][0] | whole]
    assert na.read(tmp_path / "a.zarr").spacing == {"Z": 6, "Y": 0.5, "X": 0.5}


@pytest.mark.parametrize(
    ("dtype", "storage"),
    [
        ("<u2", {"compressors": numcodecs.Zlib()}),
        ("<u2", {"compressors": numcodecs.LZ4()}),
        ("<u2", {"compressors": numcodecs.BZ2()}),
        ("<u2", {"compressors": numcodecs.GZip(), "order": "F"}),
        ("<u2", {"compressors": numcodecs.Blosc(), "filters": [numcodecs.Delta("<u2")]}),
        (">u2", {"compressors": numcodecs.Blosc("zlib", shuffle=-1)}),
        (">u2", {"compressors": numcodecs.Zlib()}),
        ("<f4", {"compressors": None, "fill_value": None}),
    ],
    ids=str,
)
def test_any_codec_gives_the_same_pixels(tmp_path, noise, pixels, dtype, storage):
    array = noise((2, 2, 6, 8), dtype)
    add_image(zarr.open_group(tmp_path / "a.zarr", zarr_format=2), array, **storage)
    np.testing.assert_array_equal(pixels(na.read(tmp_path / "a.zarr")), array)


def test_an_unknown_codec_is_not_called_damage(tmp_path, noise):
    add_image(zarr.open_group(tmp_path / "a.zarr", zarr_format=2), noise((1, 2, 6, 8)))
    notes = tmp_path / "a.zarr/full/.zarray"
    notes.write_text(json.dumps(json.loads(notes.read_text()) | {"compressor": {"id": "new"}}))
    with pytest.raises(na.FileError, match=r"feature that cannot be read \(the codecs new"):
        na.read(tmp_path / "a.zarr")


def test_named_series_come_in_their_listed_order(tmp_path, noise):
    root = zarr.open_group(tmp_path / "a.zarr", zarr_format=2)
    root.attrs["bioformats2raw.layout"] = 3
    root.require_group("OME").attrs["series"] = ["right", "left"]
    for seed, name in enumerate(("right", "left")):
        add_image(root.require_group(name), noise((1, 2, 6, 8), seed=seed))
    left = na.read(tmp_path / "a.zarr", 1)
    assert left.name == "a left"
    np.testing.assert_array_equal(left, noise((2, 6, 8), seed=1))


def test_the_scale_of_all_levels_in_version_0_6(tmp_path, noise):
    group = zarr.open_group(tmp_path / "a.zarr")
    group.create_array("0", data=noise((6, 8)))
    systems = [
        {"name": name, "axes": [{"name": axis, "type": "space", "unit": unit} for axis in "yx"]}
        for name, unit in (("pixels", None), ("sample", "nanometer"))
    ]
    level = {"type": "scale", "scale": [2, 2], "input": {"path": "0"}, "output": {"name": "pixels"}}
    whole = level | {"scale": [250, 100], "input": {"name": "pixels"}, "output": {"name": "sample"}}
    pyramid = {"coordinateSystems": systems, "coordinateTransformations": [whole]}
    pyramid["datasets"] = [{"path": "0", "coordinateTransformations": [level]}]
    group.attrs["ome"] = {"version": "0.6", "multiscales": [pyramid]}
    assert na.read(tmp_path / "a.zarr").spacing == {"Y": 0.5, "X": 0.2}
