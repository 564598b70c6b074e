"""Take the README's picture of the page, with the Chromium on the PATH: `python docs/make_screenshot.py`."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

COMMAND = [sys.executable, "-m", "fitkit", "serve", "--no-browser"]

with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(server.stdout.readline())
        page.select_option("#example", "conductivity.csv")
        page.locator(".spot").nth(20).hover(force=True)
        page.screenshot(path=Path(__file__).with_name("page.png"))
    finally:
        server.terminate()
