"""The page in a real browser."""

import html
import json
import re
import shutil
import subprocess

import pytest
from support import EXAMPLES, cif

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

MARKUP = "</script><img/src=x/onerror=alert(1)><!--"
FILE_NAME = "<img src=x onerror=alert(1)>$data.cif"

# The page's policy lets no other script run in it, so this one works on it from outside.
DRIVER = """<iframe src="report.html" width="1100" height="900"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, seen = {};
  const one = (selector) => page.querySelector(selector);
  const texts = (selector) => [...page.querySelectorAll(selector)].map((e) => e.textContent);
  const names = () => texts("#rows td.path").map((name) => name.split("/").pop());
  const type = (text) => {
    one("#search").value = text;
    one("#search").dispatchEvent(new Event("input", { bubbles: true }));
  };
  seen.first = names();
  seen.hidden = one("#rows").offsetWidth - one("#rows").parentElement.clientWidth;
  one("#rows th:nth-child(8) button").click();
  one("#rows th:nth-child(8) button").click();
  seen.longest_first = names();
  type("ONERROR");
  seen.searched = names();
  seen.suspects = texts("#rows td:nth-child(5)");
  seen.labels = texts("#detail svg text");
  seen.images = page.images.length;
  type("");
  one("#rows tbody tr").click();
  seen.chosen = texts("#detail h2")[0].split("/").pop();
  [...page.querySelectorAll("#causes button")].find((e) => e.textContent == "duplicate").click();
  seen.duplicates = names();
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


def test_sorting_filtering_and_close_ups_with_markup_in_the_files(command, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    shutil.copy(EXAMPLES / "anglesite_typo.cif", folder)
    rows = [f"'{MARKUP}' O 0 0 0", f"'{MARKUP}' O 0 0 0"]
    (folder / FILE_NAME).write_text(cif(rows).replace("data_test", "data_img"))
    command("check", folder, "--report", tmp_path / "report.html")
    driver = tmp_path / "driver.html"
    driver.write_text(DRIVER)

    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    browser = subprocess.run([CHROMIUM, *flags, driver.as_uri()], capture_output=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", browser.stdout.decode())[1]))

    assert seen["first"] == [FILE_NAME, "anglesite_typo.cif"]
    assert seen["longest_first"] == seen["first"][::-1]
    assert seen["searched"] == seen["duplicates"] == [FILE_NAME]
    assert seen["chosen"] == "anglesite_typo.cif"
    assert seen["suspects"] == [MARKUP]
    assert {"0.00 Å", f"{MARKUP[:19]}…"} <= set(seen["labels"])
    assert seen["images"] == 0
    assert seen["hidden"] <= 0
