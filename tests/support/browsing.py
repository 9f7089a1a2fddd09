"""Driving the explorer's page in Chromium."""

import base64
import csv
import gzip
import json
import re
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit
from xml.etree import ElementTree


def unpacked(path):
    """The index of a page, and its parts."""
    page = Path(path).read_text("utf-8")
    index = json.loads(re.search(r'<script id="index"[^>]*>(.*?)</script>', page)[1])
    parts = re.findall(r'<script id="part-\d+"[^>]*>(.*?)</script>', page)
    return index, [json.loads(gzip.decompress(base64.b64decode(part))) for part in parts]


class Reader:
    """Someone at the page. `faults` has every complaint of the browser, and any other request."""

    def __init__(self, browser, path, **device):
        self.page, self.faults = browser.new_page(**device), []
        self.url = Path(path).resolve().as_uri()
        self.page.on("console", lambda message: self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.page.on("request", self._note)
        self.page.goto(self.url)
        self._wait()

    def _note(self, request):
        if not request.url.startswith((self.url, "data:", "blob:")):
            self.faults.append(request.url)

    def _wait(self):
        self.page.wait_for_selector("main[aria-busy=false]")

    def after(self, action, *arguments):
        """Do something that changes the view, and wait for the new one."""
        self.page.evaluate("document.querySelector('main').ariaBusy = true")
        action(*arguments)
        self._wait()

    def go(self, **state):
        if state != self.state:
            self.after(self.page.evaluate, "(hash) => { location.hash = hash }", urlencode(state))

    def click(self, selector):
        self.after(self.page.locator(selector).first.click)

    def press(self, key):
        self.after(self.page.keyboard.press, key)

    def choose(self, name, value):
        self.after(self.page.select_option, f"#choose-{name}", value)

    def back(self):
        self.after(self.page.evaluate, "history.back()")

    @property
    def state(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).fragment))

    def text(self, selector="main"):
        return self.page.locator(selector).first.text_content()

    def texts(self, selector):
        return [
            text.replace("\u2060", "") for text in self.page.locator(selector).all_text_contents()
        ]

    def rows(self, within="main"):
        """The cells of tables by their headings. A name comes without its set."""
        return self.page.eval_on_selector_all(
            f"{within} tbody tr",
            """(rows) => rows.map((row) => Object.fromEntries([...row.cells].map((cell, place) => [
                row.closest("table").rows[0].cells[place].textContent.replace(" 95% interval", ""),
                ((cell.matches(".name") && cell.querySelector("bdi")) || cell).textContent,
            ])))""",
        )

    def _saved(self, kind, within):
        with self.page.expect_download() as download:
            self.page.locator(within).get_by_role("button", name=f"Save {kind}").first.click()
        return Path(download.value.path())

    def csv(self, within="main"):
        with self._saved("CSV", within).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def svg(self, within="main"):
        """The texts of the saved figure."""
        tree = ElementTree.parse(self._saved("SVG", within))
        assert not [one for tag in ("a", "script") for one in tree.iterfind(f".//{{*}}{tag}")]
        texts = ("".join(text.itertext()) for text in tree.iterfind(".//{*}text"))
        return [text.replace("\u2060", "") for text in texts]
