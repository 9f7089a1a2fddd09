"""Text tables as people save them."""

import csv
import gzip
import io
import json
from pathlib import Path

import pyarrow as pa
import pytest
from graphs import rows
from hypothesis import given, settings
from hypothesis import strategies as st

from featgraph import Database, FeatgraphError

pytestmark = pytest.mark.slow

EDGES = {("ann", "bob"), ("bob", "zoë"), ("zoë", "dan"), ("ann", "dan")}
BODY = "ann,bob\nbob,zoë\nzoë,dan\nann,dan\n"
CLEAN = "source,target\n" + BODY


def edges_of(db, content, name="e.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    db.load(name, **options)
    return set(rows(db, "FROM edges"))


def each_line(form, text=BODY):
    return "".join(form.format(*line.split(","), n=n) for n, line in enumerate(text.splitlines()))


NUMBERED = ["V1,V2", "v_1,v_2", "U1,U2", "X1,X2", "end1,end2", "alter_a,alter_b"]
FORMS = {
    "clean": CLEAN,
    "no header": BODY,
    "no last line feed": CLEAN.strip(),
    "tab": CLEAN.replace(",", "\t"),
    "semicolon": CLEAN.replace(",", ";"),
    "pipe": BODY.replace(",", "|"),
    "space": BODY.replace(",", " "),
    "runs of spaces": each_line("  {}    {} \n", CLEAN),
    "tabs and spaces": "ann bob\nbob\tzoë\nzoë \t dan\nann dan\n",
    "space after comma": CLEAN.replace(",", ", "),
    "quoted": each_line('"{}","{}"\n', CLEAN),
    "quoted with spaces": each_line('"{}" "{}"\n', CLEAN),
    "upper-case header": "SOURCE,TARGET\n" + BODY,
    "other header": "Citing_Paper,Cited_Paper\n" + BODY,
    "commented header": "#source,target\n" + BODY,
    "target first": "target,source\n" + each_line("{1},{0}\n"),
    **{f"headed {names}": f"{names}\n" + BODY for names in NUMBERED},
    "R's default export": '"","V1","V2"\n' + each_line('"{n}","{0}","{1}"\n'),
    "pandas index": ",source,target\n" + each_line("{n},{0},{1}\n"),
    "pandas index, unnamed columns": ",0,1\n" + each_line("{n},{0},{1}\n"),
    "R row names": '"from" "to"\n' + each_line('"{n}" "{0}" "{1}"\n'),
    "title": "Links of the club\n\n" + CLEAN,
    "title with a comma": "Exported on May 5, 2024\n" + CLEAN,
    "padded title": "Club links,\n,\n" + CLEAN,
    "title with a quote": 'The 12" club\n' + CLEAN,
    "Excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# a, b, c\n#\n% more\n" + CLEAN,
    "comments between rows": CLEAN.replace("bob,zoë", "# second part\nbob,zoë"),
    "SNAP": "# Directed graph\n# FromNodeId\tToNodeId\n" + BODY.replace(",", "\t"),
    "two SNAP files joined": ("# From\tTo\n" + BODY.replace(",", "\t")) * 2,
    "two files joined": CLEAN * 2,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n") + ",\n   \n",
    "weights": "source,target,weight\n" + each_line("{0},{1},0.{n}\n"),
    "weights, no header": each_line("{0} {1} 1 1200{n}\n"),
    "decimal commas": each_line("{0};{1};0,{n}\n"),
    "networkx attributes": each_line("{0} {1} {{}}\n"),
    "networkx, two attributes": each_line("{0} {1} {{'weight': {n}, 'kind': 'x'}}\n"),
    "networkx, some attributes": each_line("{0} {1} {{}}\n").replace("{}", "{'w': 2}", 1),
    "numbered header": "person1,person2\n" + BODY,
    "pandas, unnamed columns": "0,1\n" + BODY,
    "year first": "year,author1,author2\n" + each_line("200{n},{0},{1}\n"),
    "R, unknown words": '"winner" "loser"\n' + each_line('"{n}" "{0}" "{1}"\n'),
    "one-word title": "Citations\n" + BODY,
    "JSON pairs": json.dumps([line.split(",") for line in BODY.split()]),
    "JSON lines of pairs": each_line('["{0}", "{1}"]\n'),
    "JSON columns": json.dumps(
        dict(zip(("source", "target"), zip(*EDGES, strict=True), strict=True))
    ),
    "trailing delimiter": each_line("{0},{1},\n", CLEAN),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(empty, form):
    assert edges_of(empty, FORMS[form]) == EDGES
    assert len(rows(empty, "FROM nodes")) == 4


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("007,7\n7,00046E64\n", [("007", "7"), ("7", "00046E64")]),
        (
            "12345678901234567890 12345678901234567891\n",
            [("12345678901234567890", "12345678901234567891")],
        ),
        ("NA,NAN\nnull,None\n", [("NA", "NAN"), ("null", "None")]),
        ("NA,1\n2,3\n", [("NA", "1"), ("2", "3")]),
        ("page#part\t#1\n#1\tb\n", [("page#part", "#1"), ("#1", "b")]),
        ("#1,a\nb,c\n", [("#1", "a"), ("b", "c")]),
        ("# note\n%C3%85land\tb\nb\tc\n", [("%C3%85land", "b"), ("b", "c")]),
        ("New York\tLos Angeles\n", [("New York", "Los Angeles")]),
        (
            "New York,Los Angeles\nSan Jose,El Paso\n",
            [("New York", "Los Angeles"), ("San Jose", "El Paso")],
        ),
        ("Doe, J\tRoe, K\nRoe, K\tPoe, L\n", [("Doe, J", "Roe, K"), ("Roe, K", "Poe, L")]),
        ('"Weird" Al\tb\nb\t12" disc\n', [('"Weird" Al', "b"), ("b", '12" disc')]),
        ("node1,node2\nnode2,node3\n", [("node1", "node2"), ("node2", "node3")]),
        ("id1,id2\n1,2\n", [("1", "2")]),
        ("alice,bob\ncarol,42\n", [("alice", "bob"), ("carol", "42")]),
        ("u v\nv w\n", [("u", "v"), ("v", "w")]),
        ("900000001 900000002\n1 2\n", [("900000001", "900000002"), ("1", "2")]),
        ('a," b "\n" b ",b\n', [("a", " b "), (" b ", "b")]),
    ],
)
def test_names_are_kept_as_typed(empty, content, expected):
    assert edges_of(empty, content) == set(expected)
    assert {node for (node,) in rows(empty, "SELECT node FROM nodes")} == {
        n for e in expected for n in e
    }


def test_the_report_counts_missing_cells_and_duplicates_and_names_what_was_ignored(empty, caplog):
    Path("e.csv").write_text("source,target,weight\na,b,1\na,b,2\n,b,1\nc,\\N,1\nb,a,1\n")
    [report] = empty.load("e.csv").to_pylist()
    assert [report[name] for name in ("rows", "missing", "duplicates", "added")] == [5, 2, 1, 2]
    assert "header 'source', 'target', 'weight'; ignored column 'weight'" in caplog.text


LONG = "".join(f"{n},{n + 1}\n" for n in range(30_000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG + "a,b,c\n" + LONG, r"e.txt, line 30,001: 3 columns"),
        (LONG + "a\n", r"e.txt, line 30,001: 1 column"),
        ("a b\nNew York c\nd e\n", r"line 2: 3 columns"),
        (LONG + 'a,"b\n' + LONG, r"line 30,001: a quote is left open"),
        ('a,b\nc,"d\ne,f\ng,h"\ni,j\n', r"row 2: .* a quote that is left open"),
        (gzip.compress(LONG.encode())[:-5000], "gzip data is cut short"),
        (b"a,b\n\x00\x01\x02" + LONG.encode(), "line 2: the file holds binary data"),
        ("a,b\n" + "x" * 3_000_000, "line 2: longer than the limit"),
        ("a,b\nc," + "x" * 5000, "row 2: .* limit of 4,096 characters"),
        ("a,b;c\nd,e;f\n", "comma or semicolon.*--delimiter"),
        ("2B,410,AER,2965\n2B,410,ASF,2966\n", "4 columns.*--columns"),
        ("one\ntwo\n", "1 column.*--delimiter"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "--columns"),
        ("digraph G {\n  a -> b\n}\n", "is Graphviz's DOT"),
        ('a, b\nc, d\ne, "f\ng, h\ni, j\n', "quote"),
        ("", "has no rows"),
        ("source,target\n", "has no rows"),
    ],
    ids=range(17),
)
def test_a_faulty_or_ambiguous_file_is_refused_and_leaves_nothing(empty, content, message):
    with pytest.raises(FeatgraphError, match=f"(?s){message}"):
        edges_of(empty, content)
    assert [path.name for path in Path().iterdir()] == ["e.txt"]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a,b;c\n", {"delimiter": ";"}, ("a,b", "c")),
        ("source,target\n", {"header": False}, ("source", "target")),
        ("cat,dog\na,b\n", {"header": True}, ("a", "b")),
        ("x,a,y,b\n", {"columns": "4,2"}, ("b", "a")),
        ("cat,dog,eel\na,b,c\n", {"columns": ["EEL", "cat"]}, ("c", "a")),
        ("да,нет\n".encode("cp1251"), {"encoding": "cp1251"}, ("да", "нет")),
    ],
)
def test_options_settle_what_is_ambiguous(empty, content, options, expected):
    assert edges_of(empty, content, **options) == {expected}


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("employee,manager\n" + BODY, "--header"),
        ("1,2.0\n2,3.0\n", "both '2.0' and '2'"),
        ("1e+05,2\n3,100000\n", "both '1e+05' and '100000'"),
        ("a,b\nb, c\nc,a\n", "both ' c' and 'c'"),
        ("007,7\n", None),
        (BODY, None),
    ],
)
def test_a_doubtful_reading_gets_a_warning(empty, caplog, content, warning):
    edges_of(empty, content)
    warnings = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert [warning in message for message in warnings] == [True] * bool(warning)


@pytest.mark.parametrize("row", [('"Seeing" ferns', "b"), ("b", '"Seeing ferns')])
def test_a_stray_quote_far_down_a_file_of_tabs_is_a_character(empty, row):
    text = LONG.replace(",", "\t") + "\t".join(row) + "\nlast\tone\n"
    assert {row, ("last", "one")} <= edges_of(empty, text)


def test_a_guessed_code_page_is_announced(empty, caplog):
    edges_of(empty, FORMS["cp1252"])
    assert "read as cp1252" in caplog.text
    assert "zoë" in caplog.text


def test_ordinary_files_go_through_duckdbs_reader(empty, monkeypatch):
    monkeypatch.setattr("featgraph.ingest.text.strict_reading._checked_rows", None)
    for form in (
        "clean",
        "SNAP",
        "quoted",
        "runs of spaces",
        "CRLF",
        "gzip",
        "pandas index",
        "title",
    ):
        assert edges_of(empty, FORMS[form], replace=True) == EDGES


@pytest.mark.parametrize("name", ["my edges.csv", "it's.csv", "e[1].csv", "a=b.csv", "x.gz"])
def test_odd_paths(empty, name):
    Path("e1.csv").write_text("wrong,file\n")
    assert edges_of(empty, CLEAN, name) == EDGES


def test_globs_folders_and_standard_input(monkeypatch):
    Path("parts").mkdir()
    Path("parts/1.csv").write_text(CLEAN[: CLEAN.index("zoë,dan")])
    Path("parts/2.csv").write_text(CLEAN[CLEAN.index("zoë,dan") :])
    Path("parts/_SUCCESS").touch()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    for number, source in enumerate(["parts/*.csv", "parts", ["parts/1.csv", "parts/2.csv"], "-"]):
        db = Database(f"{number}.duckdb")
        db.load(source)
        assert set(rows(db, "FROM edges")) == EDGES


AWKWARD = [
    "007",
    "7",
    "1e5",
    "1.0",
    "NA",
    "null",
    "#1",
    "%41",
    "a b",
    "a,b",
    "a;b",
    "a|b",
    "a\tb",
    'say "x"',
    '"',
    "O'Neil",
    "=1+1",
    "<b>x</b>",
    "\\",
    "é",
    "ñ ",
    " x",
    "# y",
]
NAMES = st.sampled_from(AWKWARD) | st.text("ab1 ,;'\"#%\\é", min_size=1, max_size=4).filter(
    str.strip
)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=12),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([bytes, gzip.compress]),
    st.booleans(),
)
def test_random_graphs_in_random_dialects_read_back_equal(
    tmp_path_factory, edges, delimiter, quoting, line_end, encoding, pack, has_header
):
    # Two plain rows, so that spaces at the ends of the others cannot be taken for padding.
    edges = [("p", "q"), ("q", "r"), *edges]
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerows([("source", "target")] * has_header + edges)
    folder = tmp_path_factory.mktemp("dialect")
    content = pack(text.getvalue().encode(encoding))
    assert edges_of(Database(folder / "g.duckdb"), content, str(folder / "e")) == set(edges)
