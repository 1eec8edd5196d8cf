"""Run a script on a report's page in headless Chromium."""

import html
import json
import re
import shutil
import subprocess
import sys

import pytest
from running import PATIENCE

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
FLAGS = (
    "headless disable-gpu no-first-run disable-background-networking disable-quic dump-dom "
    "disable-component-update disable-sync virtual-time-budget=5000"
)


def in_browser(page, script, folder, query=""):
    """Return what `script`, the body of an async function, returns on the page with this text."""
    driver = f"""<script>(async () => {{ {script} }})()
      .then((value) => ({{value}}), (error) => ({{error: error.stack}}))
      .then((seen) => {{ document.body.textContent = `SEEN${{JSON.stringify(seen)}}END`; }});
    </script>"""
    (folder / "page.html").write_text(page + driver, "utf-8")
    command = ["chromium", *(f"--{flag}" for flag in FLAGS.split()), f"--user-data-dir={folder}"]
    if sys.platform == "linux" and folder.owner() == "root":
        command.append("--no-sandbox")
    command.append((folder / "page.html").as_uri() + query)
    dom = subprocess.run(command, capture_output=True, timeout=PATIENCE).stdout.decode()
    seen = json.loads(html.unescape(re.search("<body>SEEN(.*)END", dom)[1]))
    assert "error" not in seen, seen["error"]
    return seen["value"]
