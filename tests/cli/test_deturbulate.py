import numpy as np
import pandas as pd

import napari_acuity as na
from napari_acuity.samples.turbulence import turbulence


def test_video_gives_image_ranking_and_steadied_video(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frames = turbulence(count=8, size=64).acquisition
    na.write("in.avi", frames)
    words = "in.avi -o out.png --fused fused.tif --steadied steady.avi --ranking frames.csv"
    run = cli("deturbulate", *words.split(), "--keep", 50, "--region", 0, 48, 10, 64)
    assert run.exit_code == 0, run.output
    expected = na.deturbulate(frames, keep=50, region=np.s_[:48, 10:])
    np.testing.assert_array_equal(na.read("out.png"), expected.image)
    np.testing.assert_array_equal(na.read("fused.tif"), expected.fused)
    np.testing.assert_array_equal(na.read("steady.avi"), expected.steadied())
    assert pd.read_csv("frames.csv")["used"].tolist() == expected.ranking.used.tolist()


def test_a_video_that_ends_early_is_refused(cli, tmp_path):
    video = tmp_path / "in.avi"
    na.write(video, turbulence(count=12, size=64).acquisition)
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    run = cli("deturbulate", video, "-o", tmp_path / "out.png")
    assert run.exit_code == 1
    assert "in.avi" in run.stderr
    assert "frame" in run.stderr
    assert not (tmp_path / "out.png").exists()
