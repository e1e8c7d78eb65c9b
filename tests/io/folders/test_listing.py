import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_acuity as na
from napari_acuity.io.reading import holds_planes, list_series


def save(path, value, shape=(6, 8), dtype=np.uint8):
    Image.fromarray(np.full(shape, value, dtype)).save(path)


def values(image):
    return np.asarray(image)[..., 0, 0].tolist()


@pytest.fixture
def folder(tmp_path):
    """Planes 1 to 11, each filled with its number."""
    path = tmp_path / "Präparat [3] 標本"
    path.mkdir()
    for z in range(1, 12):
        save(path / f"plane {z}.{'PNG' if z % 2 else 'png'}", z)
    return path


def test_a_folder_as_they_really_are(folder, pixels):
    for name in ("Thumbs.db", ".DS_Store", "._plane 1.PNG", "notes.txt"):
        (folder / name).write_bytes(b"\0\5\x16\7")
    (folder / "more.png").mkdir()
    image = na.read(folder)
    assert (image.axes, image.name) == ("ZYX", folder.name)
    assert values(pixels(image)) == list(range(1, 12))
    assert values(na.read(sorted(folder.glob("*[!e].*")))) == list(range(1, 12))


def test_lists_and_patterns_sort_naturally(folder):
    odd = [1, 3, 5, 7, 9, 11]
    assert values(na.read(sorted(folder.glob("*.PNG"), reverse=True))) == odd
    assert values(na.read(f"{folder.parent}/*/*.PNG")) == odd
    assert values(na.read(folder / "*.PNG")) == odd


def test_a_list_in_an_order_of_its_own_keeps_it(tmp_path):
    paths = [tmp_path / f"{name}.png" for name in ("near", "mid", "far")]
    for value, path in enumerate(paths):
        save(path, value)
    assert values(na.read(paths)) == [0, 1, 2]


def test_the_call_reads_the_same_again(folder):
    for given in (folder, list(folder.glob("*.png"))):
        image = na.read(given)
        np.testing.assert_array_equal(eval(image.call), image)


def test_names_place_each_plane(tmp_path, pixels):
    for t, z, c in np.ndindex(2, 11, 2):
        save(tmp_path / f"well_c{c}_t{t:02}_z{z}.tif", 100 * t + 2 * z + c)
    image = na.read(tmp_path)
    assert image.axes == "TZCYX"
    assert (
        values(pixels(image))
        == np.fromfunction(lambda t, z, c: 100 * t + 2 * z + c, (2, 11, 2)).tolist()
    )


def test_stacks_join_along_a_named_axis_and_are_otherwise_series(tmp_path, noise, pixels):
    stacks = noise((2, 5, 6, 8))
    for n, stack in enumerate(stacks):
        for stem in (f"cell_t{n}", f"sample{n}"):
            notes = {"axes": "ZYX", "spacing": 2, "unit": "um"}
            tifffile.imwrite(tmp_path / f"{stem}.tif", stack, imagej=True, metadata=notes)
    names = [series.name for series in list_series(tmp_path)]
    assert names == ["cell", "sample0.tif", "sample1.tif"]
    joined = na.read(tmp_path, series=0)
    assert (joined.axes, joined.spacing["Z"]) == ("TZYX", 2)
    np.testing.assert_array_equal(pixels(joined), stacks)
    np.testing.assert_array_equal(pixels(na.read(tmp_path, series=2)), stacks[1])


@pytest.mark.parametrize("name", ["fused.tif", "fused.png", "fused.jpg"])
@pytest.mark.parametrize("imagej", [False, True])
def test_our_earlier_result_is_left_out(folder, name, imagej):
    na.write(folder / name, np.zeros((6, 8), np.uint8), imagej=imagej)
    with pytest.warns(na.AcuityWarning, match=f"earlier result: {name}"):
        assert values(na.read(folder)) == list(range(1, 12))


def test_a_result_named_like_the_planes_is_known_by_its_call(folder):
    result = na.Acquisition(np.zeros((6, 8), np.uint8), "YX", call=f"f({na.read(folder).call})")
    na.write(folder / "plane 12.png", result)
    with pytest.warns(na.AcuityWarning, match="earlier result: plane 12"):
        assert na.read(folder).sizes["Z"] == 11


def test_planes_that_we_wrote_are_planes(tmp_path):
    for z in range(3):
        na.write(tmp_path / f"z{z}.tif", np.full((6, 8), z, np.uint8))
    na.write(tmp_path / "fused.tif", np.zeros((6, 8), np.uint8))
    with pytest.warns(na.AcuityWarning, match=r"earlier result: fused\.tif\.$"):
        assert values(na.read(tmp_path)) == [0, 1, 2]


def test_a_stranger_is_read_with_a_word(folder):
    save(folder / "overview.png", 0)
    with pytest.warns(na.AcuityWarning, match=r"overview\.png: not named like"):
        assert na.read(folder).sizes["Z"] == 12


@pytest.mark.parametrize("odd", [{"shape": (7, 8)}, {"shape": (6, 8, 3)}, {"dtype": np.uint16}])
@pytest.mark.parametrize("name", ["plane 1.PNG", "plane 4.png"])
def test_one_plane_of_another_kind_is_named(folder, odd, name):
    save(folder / name, 0, **odd)
    with pytest.raises(na.FileError, match=f"{name} is .* but the other planes are 6 x 8"):
        na.read(folder)


def test_an_empty_plane_and_a_gap_are_named(folder):
    (folder / "plane 4.png").write_bytes(b"")
    with pytest.raises(na.FileError, match=r"plane 4\.png is empty"):
        na.read(folder)
    (folder / "plane 4.png").unlink()
    with pytest.warns(na.AcuityWarning, match="there is no plane 4"):
        assert na.read(folder).sizes["Z"] == 10


def test_a_remark_on_many_files_is_made_once(tmp_path):
    for z in range(3):
        Image.new("L", (8, 6)).save(tmp_path / f"z{z}.png", "JPEG")
    with pytest.warns(na.AcuityWarning, match=r"z0\.png is JPEG .* z1\.png, z2\.png") as caught:
        na.read(tmp_path)
    assert len(caught) == 1


def test_holds_planes(folder):
    na.write(folder.parent / "a.zarr", np.zeros((6, 8), np.uint8))
    others = (folder.parent, folder.parent / "a.zarr", folder / "plane 2.png")
    assert holds_planes(folder)
    assert not any(map(holds_planes, others))


def test_whole_stacks_are_series_under_their_own_names(tmp_path):
    paths = [tmp_path / "liver.tif", tmp_path / "skin.tiff"]
    for path in paths:
        tifffile.imwrite(path, np.zeros((5, 6, 8), np.uint8))
    assert [series.name for series in list_series(paths)] == ["liver.tif", "skin.tiff"]
    with pytest.warns(na.AcuityWarning, match="The 2 inputs hold 2 series"):
        na.read(paths)
