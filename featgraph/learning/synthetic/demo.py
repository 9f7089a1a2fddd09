"""A small synthetic citation graph with readable names and planted relations."""

import numpy as np
import pyarrow as pa

FIELDS = (
    "Algebra", "Archaeology", "Astronomy", "Biochemistry", "Climate science", "Cryptography",
    "Ecology", "Economics", "Epidemiology", "Game theory", "Genetics", "Geology",
    "Linguistics", "Machine learning", "Music theory", "Number theory", "Optics", "Statistics",
)  # fmt: skip
# The first field of each pair cites the second, which does not cite it back.
CITES = (
    ("Archaeology", "Geology"),
    ("Astronomy", "Optics"),
    ("Cryptography", "Number theory"),
    ("Ecology", "Climate science"),
    ("Economics", "Game theory"),
    ("Epidemiology", "Statistics"),
    ("Genetics", "Biochemistry"),
    ("Machine learning", "Statistics"),
)
PAPERS, INSTITUTES = 2_000, 26
# The chance of a citation along a planted relation, within a field, and between any two papers.
PLANTED, WITHIN, STRAY = 0.06, 0.025, 0.0003


def citation_graph(seed: int) -> tuple[pa.Table, dict[str, pa.Table]]:
    """The citations, and the feature sets: `fields` shapes them and `institutes` does not."""
    generator = np.random.default_rng(seed)
    papers = np.array([f"paper-{number:04}" for number in range(PAPERS)])
    z = np.zeros((PAPERS, len(FIELDS)))
    z[np.arange(PAPERS), generator.integers(len(FIELDS), size=PAPERS)] = 1
    z[generator.random(z.shape) < 0.02] = 1
    rates = WITHIN * np.eye(len(FIELDS))
    for citing, cited in CITES:
        rates[FIELDS.index(citing), FIELDS.index(cited)] = PLANTED
    chance = z @ rates @ z.T + STRAY
    np.fill_diagonal(chance, 0)
    sources, targets = np.nonzero(generator.random(chance.shape) < chance)
    rows, columns = np.nonzero(z)
    institutes = [f"Institute {chr(65 + i)}" for i in generator.integers(INSTITUTES, size=PAPERS)]
    return pa.table({"source": papers[sources], "target": papers[targets]}), {
        "fields": pa.table({"node": papers[rows], "feature": np.array(FIELDS)[columns]}),
        "institutes": pa.table({"node": papers, "feature": institutes}),
    }
