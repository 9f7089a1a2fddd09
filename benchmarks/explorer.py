"""Time a page of `featgraph explore` in headless Chromium: opening it, searching, and its views.

    python benchmarks/explorer.py PAGE.html [--runs 5]

Each run starts a new browser, so nothing is cached. It needs `pip install '.[test]'`.
"""

import argparse
import shutil
import statistics
from collections import defaultdict
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

# Each of these ends once the browser has drawn the result, and gives milliseconds.
PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
READY = "while (!document.querySelector('{}')) await new Promise((done) => setTimeout(done, 5));"
OPEN = f"""async () => {{
    {READY.format("body:has(#finder:not([hidden])) [aria-busy=false]")}
    {PAINTED} return performance.now(); }}"""
TYPE = f"""async (text) => {{
    const [input, start] = [document.getElementById("search"), performance.now()];
    input.value = text;
    input.dispatchEvent(new Event("input"));
    {PAINTED} return performance.now() - start; }}"""
GO = f"""async (address) => {{
    const start = performance.now();
    document.getElementById("view").ariaBusy = true;
    location.hash = address;
    {READY.format("[aria-busy=false]")}
    {PAINTED} return performance.now() - start; }}"""
VIEWS = {
    "the table": "view=table",
    "sorting it by name": "view=table&sort=source",
    "the matrix, which starts plotly": "view=matrix",
    "the matrix of 300 features": "view=matrix&count=300",
}


def one_run(page: Page, path: Path) -> dict[str, float]:
    """Type the name of the commonest feature letter by letter, then visit the views."""
    page.goto(path.resolve().as_uri(), wait_until="commit")
    times = {"opening": page.evaluate(OPEN)}
    page.click("#search")
    name = page.inner_text("#found-0 > bdi")
    typed = [page.evaluate(TYPE, name[:end]) for end in range(1, len(name) + 1)]
    times["the slowest letter of a search"] = max(typed)
    return times | {view: page.evaluate(GO, address) for view, address in VIEWS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    arguments, found = parser.parse_args(), defaultdict(list)
    with sync_playwright() as playwright:
        for _ in range(arguments.runs):
            with playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser:
                for step, time in one_run(browser.new_page(), arguments.page).items():
                    found[step].append(time)
    print(f"{arguments.page.stat().st_size / 1e6:.1f}MB; milliseconds: median (least to most)")
    for step, own in found.items():
        print(f"{step}: {statistics.median(own):.0f} ({min(own):.0f} to {max(own):.0f})")


if __name__ == "__main__":
    main()
