"""The report in a real browser, which opens a local file and can reach no host."""

import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.screening.plates.fields import Field
from napari_acuity.screening.plates.report import report_html

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
NAME = "<img src=x onerror=\"document.title='run'\"> & <b>µ</b></title><script>1</script>"

# The report itself forbids scripts, so a second page frames it and describes what is drawn.
INSPECTOR = """<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre>
<iframe src="report.html" width="1200" height="3000" onload="inspect(contentDocument)"></iframe>
<script>
function inspect(page) {
  const all = selector => [...page.querySelectorAll(selector)];
  const middle = element => {
    const box = element.getBoundingClientRect();
    return [box.x + box.width / 2, box.y + box.height / 2];
  };
  found.textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    scripts: all("script, [onerror]").length,
    addresses: all("[src], [href]").map(e => e.getAttribute("src") || e.getAttribute("href")),
    pictures: all("img").map(picture => picture.naturalWidth),
    captions: Object.fromEntries(all("figure").map(e => ["#" + e.id, e.innerText.trim()])),
    names: Object.fromEntries(all("svg text").map(e => [e.textContent, middle(e)])),
    fields: all(".fields rect").map(e => ({
      text: e.textContent,
      middle: middle(e),
      colour: getComputedStyle(e).fill.match(/\\d+/g).map(Number),
      link: e.parentNode.getAttribute("href"),
    })),
  });
}
</script>"""


def seen_in_browser(folder, page):
    (folder / "report.html").write_text(page, "utf-8")
    (folder / "inspector.html").write_text(INSPECTOR, "utf-8")
    options = [
        "--headless",
        "--no-sandbox",  # which cannot start in a container
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
    ]
    command = [BROWSER, *options, (folder / "inspector.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()
    return json.loads(html.unescape(re.search('<pre id="found">(.*?)</pre>', dom, re.DOTALL)[1]))


def checked(name, well, pixels):
    image = na.Acquisition(pixels, "YX")
    return Field(name, lambda: image, well, 1, na.check_focus(image).to_dict("records"))


@pytest.mark.skipif(BROWSER is None, reason="it needs Chromium")
def test_a_browser_shows_the_wells_the_pictures_and_the_names_as_text(tmp_path, field):
    blurs = {"B02": 1, "C05": 3, "G11": 6, "H01": None}
    fields = [checked(f"{NAME}/{well}", well, field(blur)) for well, blur in blurs.items()]
    fields.append(Field(f"{NAME}/A01", None, "A01", error=f"{NAME} is damaged."))
    seen = seen_in_browser(tmp_path, report_html(fields, ""))

    assert (seen["title"], seen["scripts"]) == ("Focus check", 0)
    assert "66.7% of the fields with a specimen are out of focus" in seen["text"]
    assert f"{NAME}/A01: {NAME} is damaged." in seen["text"]
    assert all(address.startswith(("#", "data:")) for address in seen["addresses"])
    assert seen["pictures"] == [96] * 3
    assert [re.search(r"/(\w\d\d):", text)[1] for text in seen["captions"].values()] == [
        "G11",
        "C05",
        "B02",
    ]
    drawn = {spot["text"].removeprefix(f"{NAME}/")[:3]: spot for spot in seen["fields"]}
    assert drawn.keys() == {*blurs, "A01"}
    for well, spot in drawn.items():
        place = seen["names"][str(int(well[1:]))][0], seen["names"][well[0]][1]
        np.testing.assert_allclose(spot["middle"], place, atol=3)
    redness = {well: spot["colour"][0] - spot["colour"][2] for well, spot in drawn.items()}
    assert redness["B02"] < redness["H01"] == 0 < min(redness["C05"], redness["G11"])
    assert seen["captions"][drawn["G11"]["link"]] == drawn["G11"]["text"]


def test_a_file_that_has_gone_costs_only_its_picture(tmp_path, field):
    rows = checked("", "", field(4)).rows
    page = report_html([Field("gone", lambda: na.read(tmp_path / "gone.tif"), rows=rows)], "")
    assert "There is no picture" in page
    assert "gone: out of focus" in page
