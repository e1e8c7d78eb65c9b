import json

import numpy as np
import pytest
import tifffile

import napari_acuity as na
from napari_acuity.batch.finding import find_items

PLANE = np.zeros((6, 8), np.uint8)
STACK = np.zeros((5, 6, 8), np.uint8)


def found(*paths, joins_planes=True, **keywords):
    items = find_items(paths, joins_planes=joins_planes, **keywords)
    assert len({item.name for item in items}) == len(items)
    return {item.name: item for item in items}


def shapes(*paths, **keywords):
    return {name: item.open().shape for name, item in found(*paths, **keywords).items()}


def fill(folder, names, data):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names.split():
        na.write(folder / name, data)


def test_a_tree_gives_an_item_a_stack_under_its_own_name(tree):
    root, stacks = tree
    items = found(root)
    assert items.keys() == stacks.keys()
    for name, planes in stacks.items():
        np.testing.assert_array_equal(items[name].open(), planes)


def test_a_method_of_single_images_gets_each_file(tree):
    names = list(found(tree[0], joins_planes=False))
    assert names[:2] == ["ant/z0", "ant/z1"]
    assert len(names) == 11


def test_names_start_below_what_the_inputs_share(tree):
    root, _ = tree
    assert list(found(root / "ant")) == ["ant"]
    assert list(found(root / "ant", root / "day 2/bee")) == ["ant", "day 2/bee"]
    assert list(found(*(root / "ant").iterdir())) == ["ant"]
    assert list(found(root / "day 2/*")) == ["bee", "fly"]


def test_whole_stacks_stay_apart_unless_named_as_channels_or_time_points(tmp_path):
    fill(tmp_path / "wells", "s1.tif s2.tif", STACK)
    fill(tmp_path / "dyes", "cell_c1.tif cell_c2.tif", STACK)
    fill(tmp_path / "places", "pos1_z1.png pos1_z2.png pos2_z1.png pos2_z2.png", PLANE)
    assert shapes(tmp_path) == {
        "dyes": (2, 5, 6, 8),
        "places/pos1": (2, 6, 8),
        "places/pos2": (2, 6, 8),
        "wells/s1": (5, 6, 8),
        "wells/s2": (5, 6, 8),
    }


def test_each_folder_of_a_tree_keeps_its_own_naming_scheme(tmp_path):
    fill(tmp_path / "sites", "B03_s1.tif B03_s2.tif", PLANE)
    fill(tmp_path / "plate", "p_B03_T0001F001L01A01Z01C01.tif DC_camera.tif", PLANE)
    fill(tmp_path / "plain", "BP_1.tif BP_2.tif BP_3.tif BP_4.tif BP_5.tif", PLANE)
    assert shapes(tmp_path) == {
        "plain": (5, 6, 8),
        "plate/p_B03_T0001F001L01A01Z01C01": (6, 8),
        "sites/B03_s1": (6, 8),
        "sites/B03_s2": (6, 8),
    }


def test_a_damaged_file_spoils_only_its_own_item(tmp_path):
    fill(tmp_path, "s2.tif s3.tif", STACK)
    (tmp_path / "s1.tif").write_bytes(b"II*\0 cut off")
    items = found(tmp_path)
    assert list(items) == ["s1", "s2", "s3"]
    assert items["s3"].open().shape == STACK.shape
    with pytest.raises(na.FileError, match=r"s1\.tif"):
        items["s1"].open()


def test_each_position_is_an_item_whose_name_stays_in_the_folder(tmp_path):
    with tifffile.TiffWriter(tmp_path / "scan.ome.tif") as tiff:
        for number, name in enumerate(["left", "../../up: 1", "twin", "twin"]):
            tiff.write(STACK + number, metadata={"axes": "ZYX", "Name": name})
    items = found(tmp_path / "scan.ome.tif")
    assert list(items) == ["scan/left", "scan/up_ 1", "scan/twin_2", "scan/twin_3"]
    assert [np.max(item.open()) for item in items.values()] == [0, 1, 2, 3]
    assert list(found(tmp_path, series=0)) == ["scan/left"]


def test_a_plate_gives_an_item_a_field(tmp_path):
    plate = tmp_path / "plate.zarr"

    def describe(group, **attributes):
        node = {"zarr_format": 3, "node_type": "group", "attributes": {"ome": attributes}}
        (group / "zarr.json").write_text(json.dumps(node))

    for number, well in enumerate(["A/1", "B/2"]):
        fill(plate / well, "0.zarr", STACK + number)
        (plate / well / "0.zarr").rename(plate / well / "0")
        describe(plate / well, well={"images": [{"path": "0"}]})
    describe(plate, plate={"wells": [{"path": "A/1"}, {"path": "B/2"}]})
    items = found(tmp_path)
    assert {name: np.max(item.open()) for name, item in items.items()} == {
        "plate/A/1/0": 0,
        "plate/B/2/0": 1,
    }
    fused = na.focus_stack(na.read(plate, series=1), align=False).image
    assert (fused.well, fused.field) == ("B02", 0)


def test_files_that_differ_only_in_suffix_keep_it(tmp_path):
    fill(tmp_path, "a.png a.tif b.png", PLANE)
    assert set(found(tmp_path, joins_planes=False)) == {"a_png", "a_tif", "b"}


def test_hidden_folders_and_circles_of_links_are_passed_over(tmp_path):
    fill(tmp_path / "real", "s.tif", STACK)
    fill(tmp_path / ".cache", "s.tif", STACK)
    (tmp_path / "real/again").symlink_to(tmp_path)
    assert list(found(tmp_path)) == ["real/s"]
