"""Reading a report and its figures as text."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", "", Path(page).read_text("utf-8")))


def drawn_in(figure):
    return [text.text for text in ElementTree.parse(figure).iterfind(".//{*}text")]


def first_table(page):
    table = re.search(r"<table>(.*?)</table>", Path(page).read_text("utf-8"), re.S)[1]
    cells = (re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in table.split("<tr>")[1:])
    return [[html.unescape(re.sub(r"<[^>]*>", "", cell)) for cell in row] for row in cells]
