"""What a reader of an evaluation must know."""

from featgraph.errors import counted
from featgraph.learning.spec import EvaluationSpec
from featgraph.store.session import Session

# With fewer test links than this in a fold, another seed moves the mean AUPR by some hundredths.
TRUSTED_TEST_LINKS = 100
# A smaller share moves an AUPR by about a hundredth at most.
NOTABLE_SELF_LOOPS = 0.01


def of_folds(session: Session, spec: EvaluationSpec, evaluation_id: int) -> list[str]:
    """The sentences on folds with few test links, or none."""
    test_links, said = session.column("learning/evaluation/record.test_links", id=evaluation_id), []
    if empty := test_links.count(0):
        earlier = "no earlier link to train on, " if spec.folds_by == "time" else ""
        said.append(
            f"{empty} of {spec.tested_folds} folds have {earlier}no test link, or no non-link to "
            "set against one. They have no AUPR and are left out of the means."
        )
    mean = sum(test_links) / len(test_links)
    if mean < TRUSTED_TEST_LINKS:
        advice = f" --test-pairs touching has about {2 * spec.folds - 1} times as many."
        said.append(
            f"A fold has about {counted(round(mean), 'test link')}, too few to trust small "
            "differences." + (advice if spec.test_pairs == "within" else "")
        )
    return said


def read(session: Session, spec: EvaluationSpec, evaluation_id: int) -> list[str]:
    """Those that it has stored. For one of format 3 or before, they follow from its scores."""
    stored: list[str] | None = session.value(
        "learning/evaluation/record.cautions", id=evaluation_id
    )
    if stored is not None:
        return stored
    said = of_folds(session, spec, evaluation_id)
    loops = session.value("learning/evaluation/record.tested_loops", id=evaluation_id)
    if loops >= NOTABLE_SELF_LOOPS:
        said.append(
            f"{loops:.0%} of the test links join a node to itself, and any features explain those. "
            "An evaluation by this release leaves them out."
        )
    return said
