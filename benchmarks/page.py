"""How long the page takes to show a refit, in the Chromium on the PATH: `python benchmarks/page.py`.

The peer is what a user would do without the page: run the command that it shows.
"""

import shlex
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

EXAMPLES = {
    "isotherm.csv": "One curve, 16 rows",
    "conductivity.csv": "Six groups, 48 rows",
    "skokanek-reconstructed": "A surface, 736 rows",
}
FOLDER = Path(__file__).resolve().parents[1] / "docs" / "examples"
FITKIT = [sys.executable, "-m", "fitkit"]
# Change a setting, and give the milliseconds until each part of the page has been replaced.
REFIT = """sigma => {
    const start = performance.now(), field = document.querySelector("#option-sigma");
    const shown = (part) => new Promise((done) => new MutationObserver(() => done(performance.now() - start))
        .observe(document.querySelector(part), {childList: true}));
    field.value = sigma;
    field.dispatchEvent(new Event("change"));
    return Promise.all(["#numbers", "#plots"].map(shown));
}"""


def row(page: Page, example: str) -> str:
    page.select_option("#example", example)
    page.wait_for_selector(".spot")
    numbers, plots = map(statistics.median, zip(*(page.evaluate(REFIT, f"{n}%") for n in range(1, 10)), strict=True))
    start = time.perf_counter()
    subprocess.run(
        [*FITKIT, *shlex.split(page.inner_text("#command"))[1:]], cwd=FOLDER, capture_output=True, check=True
    )
    return f"| {EXAMPLES[example]} | {numbers:.0f} | {plots:.0f} | {1000 * (time.perf_counter() - start):,.0f} |"


def main() -> None:
    print("| Table | Constants and warnings, ms | Plots too, ms | The command, without plots, ms |\n|---|--:|--:|--:|")
    serve = [*FITKIT, "serve", "--no-browser"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(server.stdout.readline())
            for example in EXAMPLES:
                print(row(page, example), flush=True)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
