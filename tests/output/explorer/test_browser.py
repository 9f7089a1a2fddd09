"""The page in a real Chromium. Its numbers are held to the views."""

import io
import math
import re
import shutil

import findings
import matplotlib.image
import numpy as np
import pytest
from browsing import Reader
from findings import FEATURES, GROUPS, NODE, PLANTED, RARE, SET, SINK
from graphs import rows
from playwright.sync_api import sync_playwright

from featgraph import wording
from featgraph.inference.effects import stored
from featgraph.inference.effects.estimate import estimate
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.output.export.formulas import is_formula
from featgraph.store.connect import open_session

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not CHROMIUM, reason="Chromium is not on the PATH, so the page is not tried"
    ),
    pytest.mark.all_cores,
]
LIFT = "</title>{{ 7 }}"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver, driver.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    db = findings.load(tmp_path_factory.mktemp("explored") / "<it's>.duckdb")
    with open_session(db.path, "write", {}) as session:
        stored.write(session, [estimate(session, EffectsSpec(features=(SET, "side"), seed=0))])
    db.fit(SET, "llama", "learned")
    db.fit(SET, "lift", "controlled", control="side")
    db.fit("side", "lift", "sides")
    db.fit(SET, "direct", "joint")
    db.fit(SET, "lift", LIFT)
    db.compare("kind", SET)
    db.explore(db.path.with_name("page.html"), example_links=True)
    return db


@pytest.fixture(scope="module")
def _reader(browser, db):
    return Reader(browser, db.path.with_name("page.html"), viewport={"width": 1200, "height": 1000})


@pytest.fixture
def reader(_reader):
    _reader.go()
    yield _reader
    faults, _reader.faults = _reader.faults, []
    assert faults == []


def evidence(db, model=LIFT, view="interactions"):
    found = db.sql(f"FROM {view} WHERE model = ?", [model]).to_pylist()
    for row in found:
        reach = 1.959964 * row["std_error"]
        row["times"], row["low"], row["high"] = np.exp(row["weight"] + np.array([0, -reach, reach]))
    return {(row["source_feature"], row["target_feature"]): row for row in found}


def shown(row, is_significant=True):
    times, low, high = (wording.ratio(row[name]) for name in ("times", "low", "high"))
    return f"{times if is_significant else f'({times})'} {low} to {high}"


def q_of(text):
    return pytest.approx(0, abs=1e-12) if text == "<1e-12" else pytest.approx(float(text), rel=0.5)


def pairs(table):
    return [(row["From"], row["To"]) for row in table]


def test_it_opens_on_the_effects_and_the_strongest_findings(reader, db):
    [(tested, found)] = rows(
        db, "SELECT sum(tested_cells), sum(cells) FROM models WHERE model IN (?, 'sides')", LIFT
    )
    assert f"{found} of {tested} pairs of features" in reader.text("#summary")
    assert "controlling for nothing else" in reader.text("#summary")
    effects = {row["feature_set"]: row for row in db.effects().to_pylist()}
    factors = {row["Feature set"]: row["Factor"] for row in reader.rows("#effects")}
    assert factors == {name: shown(row) for name, row in effects.items()}
    assert [text for text in reader.svg("#effects") if text in effects] == [SET, "side"]
    assert [float(row["times"]) for row in reader.csv("#effects")] == [
        effects[name]["times"] for name in factors
    ]
    strongest = reader.rows("#strongest")[: len(PLANTED)]
    assert set(pairs(strongest)) == {(FEATURES[h], FEATURES[k]) for h, k in PLANTED}
    assert [row["Times expected"] for row in strongest] == [
        shown(evidence(db)[pair]) for pair in pairs(strongest)
    ]


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("ECONO", ["Économie"]),
        ("oresund a=b", [FEATURES[9]]),
        ("</scr", [FEATURES[1]]),
        ("side", ["side 0", "side 1"]),
        ("no such", []),
    ],
)
def test_search_ignores_case_and_accents(reader, typed, found):
    reader.page.fill("#search", typed)
    assert reader.texts("#found [role=option] > bdi") == found
    reader.page.fill("#search", "")
    reader.page.locator("#search").blur()


def test_from_a_search_to_a_feature_its_partner_and_a_cell_and_back_by_keyboard(reader, db):
    keyboard, cells, (first, second) = reader.page.keyboard, evidence(db), FEATURES[:2]
    keyboard.press("/")
    keyboard.type("econ")
    reader.press("Enter")
    assert reader.text("h1") == first
    for end, heading, within in ((0, "To", "#as-source"), (1, "From", "#as-target")):
        listed = {row[heading]: row["Times expected"] for row in reader.rows(within)}
        assert listed == {p[1 - end]: shown(row) for p, row in cells.items() if p[end] == first}
    for _ in range(10):
        keyboard.press("Tab")
        if reader.text(":focus") == second:
            break
    reader.press("Enter")
    assert reader.text("h1") == second
    reader.click("#as-target .ratio")
    assert reader.text("h1") == f"{first} → {second}"
    reader.back()
    reader.back()
    assert reader.state == {"view": "feature", "set": SET, "feature": first, "model": LIFT}
    assert reader.text("h1") == first


def test_a_cell_has_its_evidence_its_reverse_the_other_models_and_real_examples(reader, db):
    source, target = (FEATURES[place] for place in PLANTED[1])
    reader.go(view="cell", set=SET, to=target, **{"from": source})
    every = evidence(db, view="mixing")
    for within, row in (("#forward", every[source, target]), ("#reverse", every[target, source])):
        estimate, links, expected, q, _ = reader.texts(f"{within} dd")
        assert estimate == shown(row, row["q_value"] <= 0.05)
        assert (links, expected) == (f"{row['links']:,}", wording.ratio(row["expected"]))
        assert row["q_value"] == q_of(q.split(",")[0])
    assert reader.texts("#forward dd")[-1].startswith("Direct.")
    saved = {row["model"]: row for row in reader.csv() if row["source_feature"] == source}
    query = "SELECT model, weight FROM weights WHERE source_feature = ? AND target_feature = ?"
    weights = {name: float(row["weight"]) for name, row in saved.items()}
    assert weights == pytest.approx(dict(rows(db, query, source, target)), rel=1e-5)
    assert len(weights) == len(reader.rows("#models")) == 4
    query = """
        SELECT source || ' → ' || target FROM edges JOIN node_features s ON s.node = source
        JOIN node_features t ON t.node = target WHERE s.feature = ? AND t.feature = ?"""
    examples = set(reader.texts("#examples li"))
    assert len(examples) == 3
    assert examples <= {link for (link,) in rows(db, query, source, target)}


def test_the_table_filters_sorts_and_saves(reader, db):
    cells = evidence(db)
    reader.click("nav >> text=Table")
    reader.choose("set", SET)
    assert {pair: row["Times expected"] for row in reader.rows() for pair in pairs([row])} == {
        pair: shown(row) for pair, row in cells.items()
    }
    reader.choose("sign", "fewer")
    assert set(pairs(reader.rows())) == {p for p, row in cells.items() if row["weight"] < 0}
    reader.choose("q", "0.001")
    reader.page.fill("#choose-size", "2")
    reader.press("Enter")
    wanted = {p for p, r in cells.items() if r["times"] <= 0.5 and r["q_value"] <= 0.001}
    assert set(pairs(reader.rows())) == wanted != set()
    assert reader.page.evaluate("document.activeElement.id") == "choose-size"
    for _ in range(3):
        reader.back()
    reader.choose("kind", "confirmed")
    joint = evidence(db, "joint")
    both = {p for p in cells.keys() & joint.keys() if cells[p]["weight"] * joint[p]["weight"] > 0}
    assert set(pairs(reader.rows())) == both < cells.keys()
    for sign in (-1, 1):
        reader.click("#sort-links")
        assert [int(row["Links"]) for row in reader.rows()] == sorted(
            (cells[pair]["links"] for pair in both), key=lambda links: sign * links
        )

    reader.go(view="table", set=SET, q="all")
    every, first = evidence(db, view="mixing"), pairs(reader.rows())
    reader.click("#later")
    assert sorted(first + pairs(reader.rows())) == sorted(every)
    saved = reader.csv()
    assert "begin with an added '" in reader.text("[role=status]")
    assert len(saved) == len(every)
    for row in saved:
        names = row["source_feature"], row["target_feature"]
        assert not any(map(is_formula, names))
        own = every[tuple("=1+1" if name == "'=1+1" else name for name in names)]
        for column in ("weight", "low", "high", "links", "expected", "q_value"):
            assert float(row[column]) == pytest.approx(own[column], rel=1e-4)
        assert row["significant"] == str(own["q_value"] <= 0.05).lower()


def test_models_can_be_switched_and_a_learner_has_its_caution(reader, db):
    reader.go(view="table", set=SET, kind="confirmed")
    reader.choose("model", "controlled")
    assert "controlling for 'side'" in reader.text("#summary")
    assert [row["Times expected"] for row in reader.rows()] == [
        shown(row)
        for row in sorted(
            evidence(db, "controlled").values(),
            key=lambda row: -max(math.log(row["low"]), -math.log(row["high"])),
        )
    ]
    reader.choose("model", "learned")
    assert "include popularity and noise" in reader.text(".warning")
    reader.click("#sort-effect")
    top = db.top("learned", limit=5).to_pylist()
    assert [(*pairs([row])[0], row["Weight"]) for row in reader.rows()[:5]] == [
        (row["source_feature"], row["target_feature"], f"{row['weight']:#.3g}") for row in top
    ]
    reader.go(view="feature", set="side", feature="side 0", model="learned")
    assert "no such feature" in reader.text()
    reader.go(view="feature", set=SET, feature=RARE)
    assert "It was not tested" in reader.text()


def centre(reader, source, target):
    """Where a cell of the matrix is drawn."""
    box = reader.page.locator("#matrix .nsewdrag").bounding_box()
    sources, targets = reader.texts("#matrix .ytick"), reader.texts("#matrix .xtick")
    width, height = box["width"] / len(targets), box["height"] / len(sources)
    x, y = width * (targets.index(target) + 0.5), height * (sources.index(source) + 0.5)
    return box["x"] + x, box["y"] + y


def test_the_matrix_tells_more_fewer_not_significant_and_not_tested_apart(reader, db):
    reader.go(view="matrix", set=SET)
    picture = matplotlib.image.imread(io.BytesIO(reader.page.screenshot()))[..., :3]

    def patch(source, target):
        """Some pixels beside the cell's number."""
        x, y = map(round, centre(reader, source, target))
        return picture[y - 14 : y - 8, x - 25 : x + 25].reshape(-1, 3)

    cells = evidence(db)
    for pair in [(FEATURES[h], FEATURES[k]) for h, k in [*PLANTED, (7, 8)]]:
        red, _, blue = patch(*pair).mean(axis=0)
        assert np.sign(cells[pair]["weight"]) * (red - blue) > 0.2
    grey = patch(*min(evidence(db, view="mixing").keys() - cells.keys()))
    assert np.ptp(grey) < 0.01
    assert grey.mean() < 0.9
    assert np.ptp(patch(SINK, FEATURES[0]), axis=0).min() > 0.2, "it is hatched"
    assert reader.texts("#matrix .legendtext") == ["not tested", "not significant"]


def test_the_matrix_is_ordered_zoomed_and_saved_with_names_as_text(reader):
    reader.go(view="matrix", set=SET)
    names, mouse = reader.texts("#matrix .ytick"), reader.page.mouse
    assert names == sorted([*FEATURES, SINK], key=str.casefold) == reader.texts("#matrix .xtick")
    assert set(names) <= set(reader.svg())
    for name in FEATURES[1:6]:
        mouse.move(*centre(reader, name, name))
        reader.page.locator("#matrix .hovertext", has_text=name[-4:]).wait_for()
        assert reader.texts("#matrix .hovertext .line")[:2] == [f"{name} → ", name]
    mouse.move(*centre(reader, names[2], names[1]))
    mouse.down()
    mouse.move(*centre(reader, names[5], names[6]), steps=4)
    reader.after(mouse.up)
    assert reader.texts("#matrix .ytick") == names[2:6]
    assert reader.texts("#matrix .xtick") == names[1:7]
    assert len(reader.csv()) == 4 * 6
    reader.click("#move-down")
    assert reader.texts("#matrix .ytick") == names[4:8]
    reader.after(mouse.click, *centre(reader, names[4], names[2]))
    assert reader.text("h1") == f"{names[4]} → {names[2]}"
    for _ in range(3):
        reader.back()
    assert reader.texts("#matrix .ytick") == names
    reader.choose("order", "clusters")
    clustered = reader.texts("#matrix .ytick")
    assert sorted(clustered) == sorted(names)
    assert abs(clustered.index(FEATURES[2]) - clustered.index(FEATURES[3])) == 1


def test_the_matrix_works_by_keyboard(reader, db):
    reader.go(view="matrix", set=SET, zoom="0-8-0-8")
    names, keyboard = reader.texts("#matrix .ytick"), reader.page.keyboard
    reader.page.focus("#move-right")
    for key in ["Tab", *["ArrowUp", "ArrowLeft"] * 8, "ArrowDown", "ArrowRight", "ArrowRight"]:
        keyboard.press(key)
    times = wording.ratio(evidence(db, view="mixing")[names[1], names[2]]["times"])
    assert reader.text("#readout").startswith(f"{names[1]} → {names[2]}: {times} times")
    reader.press("+")
    assert len(reader.texts("#matrix .ytick")) == 4
    reader.press("Enter")
    assert reader.text("h1") == f"{names[1]} → {names[2]}"


def test_a_comparison_has_its_groups_side_by_side(reader, db):
    reader.click("nav >> text=Groups")
    differences = db.sql("FROM differences").to_pylist()
    listed = reader.rows("#pairs")
    assert set(pairs(listed)) == {(r["source_feature"], r["target_feature"]) for r in differences}
    query = "FROM group_estimates WHERE source_feature = ? AND target_feature = ?"
    assert pairs(listed)[0] == tuple(FEATURES[:2])
    for row in db.sql(query, FEATURES[:2]).to_pylist():
        assert listed[0][row["group_name"]] == f"{shown(row)}links {row['links']:.0f}"
    assert reader.texts("#pairs .legendtext") == GROUPS
    assert {*GROUPS, " → ".join(FEATURES[:2])} <= set(reader.svg())
    reader.choose("show", "all")
    [(terms,)] = rows(db, "SELECT count(source_feature) // 2 FROM group_estimates")
    assert len(reader.rows("#pairs")) == terms > len(listed)


def test_a_mangled_address_still_shows_something(reader):
    for state in (
        {"view": "constructor", "model": "none"},
        {"view": "matrix", "zoom": "99-x--3", "count": "7", "order": "__proto__"},
        {"view": "table", "sort": "toString", "page": "-4", "size": "x", "from": "nobody"},
        {"view": "cell"},
        {"view": "feature"},
        {"view": "groups", "comparison": "none", "page": "99"},
    ):
        reader.go(**state)
        assert len(reader.text()) > 100


def test_a_small_undirected_page_on_a_phone_says_what_it_lacks(browser):
    db = findings.load("u.duckdb", undirected=True)
    db.fit(SET, "lift", "m", only_nodes=f"node <> '{NODE(3)}'")
    [held] = db.explore("u.html", max_cells=12).to_pylist()
    phone = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}
    reader, cells = Reader(browser, "u.html", **phone), evidence(db, "m")
    assert f"holds 12 of these {12 + held['left_out']} cells" in reader.text("#summary")
    assert "secret" not in reader.text()
    # The strongest cell of the second feature is stored with the first as its source.
    reader.go(view="feature", set=SET, feature=FEATURES[1])
    assert reader.rows()[0]["With"] == FEATURES[0]
    assert reader.rows()[0]["Times expected"] == shown(cells[FEATURES[1], FEATURES[0]])
    assert re.search(r"holds \d of its \d+ significant cells", reader.text())
    reader.go(view="table")
    listed = {frozenset((row["Feature"], row["With"])) for row in reader.rows()}
    source, target = next(pair for pair in cells if frozenset(pair) not in listed)
    reader.go(view="cell", set=SET, to=target, **{"from": source})
    assert "not on this page" in reader.text("#forward")
    for view in ("overview", "matrix", "table"):
        reader.go(view=view)
        assert reader.page.evaluate("document.documentElement.scrollWidth") == 360
    assert reader.faults == []
