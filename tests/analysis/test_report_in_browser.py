"""Opens a report in headless Chromium, without its content policy, so that only the escaping protects it."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import rmgraph
from rmgraph.analysis.report import report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")

NAME = "</title><script>window.ran=1</script>"
IDS = [
    "<script>window.ran=1</script>",
    '"><img src=missing.png onerror="window.ran=1">',
    r"$\notacommand{$ &amp; 007",
]
PROBE = """<script>
addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  const colours = image => {
    const canvas = document.createElement("canvas").getContext("2d");
    if (image.naturalWidth) canvas.drawImage(image, 0, 0, 300, 150);
    return new Set(new Uint32Array(canvas.getImageData(0, 0, 300, 150).data.buffer)).size;
  };
  document.body.textContent = JSON.stringify({
    ran: "ran" in window,
    scripts: document.scripts.length - 1,
    title: document.title,
    text: document.body.innerText,
    images: all("img").map(image => ({width: image.clientWidth, colours: colours(image)})),
    references: all("[src], [href]").map(node => node.src || node.href).filter(url => !/^data:/.test(url)),
    styles: [...document.styleSheets].flatMap(sheet => [...sheet.cssRules].map(rule => rule.cssText)).join(),
    overflows: document.documentElement.scrollWidth > innerWidth,
  });
});
</script>"""


def browse(html, folder):
    page = folder / "page.html"
    unguarded, policies = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", html)
    assert policies == 1
    page.write_text(unguarded + PROBE, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1200,900 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={folder / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    return json.loads(unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    with rmgraph.connect(tmp_path_factory.mktemp("store") / "pools.db", NAME) as pool:
        pool.ingest(zip(IDS, [(-1.01, 0), (1, 0), (3, 1)], strict=True))
        pool.match_all(zip(IDS, [(0, 0), (1, 0), (3, 1)], strict=True))
        return report(pool).html


@pytest.fixture(scope="module")
def seen(html, tmp_path_factory):
    return browse(html, tmp_path_factory.mktemp("browser"))


def test_all_three_figures_are_drawn_and_fit_the_window(seen):
    assert len(seen["images"]) == 3
    assert all(image["width"] > 400 and image["colours"] > 50 for image in seen["images"])
    assert "Passed" in seen["text"]
    assert not seen["overflows"]


def test_ids_and_the_pools_name_stay_text(seen):
    assert (seen["ran"], seen["scripts"]) == (False, 0)
    assert NAME in seen["title"]
    assert [name for name in (NAME, *IDS) if name not in seen["text"]] == []


def test_the_page_refers_to_nothing_outside_itself(seen):
    assert seen["references"] == []
    assert "font" in seen["styles"]
    assert not re.search(r"url\(|@import", seen["styles"])


def test_these_checks_notice_an_id_that_is_not_escaped(html, tmp_path):
    seen = browse(html.replace("<main>", f"<main>{IDS[1]}"), tmp_path)
    assert seen["ran"]
    assert seen["references"] == [(tmp_path / "missing.png").as_uri()]
