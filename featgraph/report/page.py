"""The report: one HTML file that needs nothing else."""

import contextlib
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from featgraph import wording
from featgraph.choices import FigureFormat
from featgraph.errors import FeatgraphError, TooLargeError, UsageError, check_choice
from featgraph.methods import registry
from featgraph.questions import top
from featgraph.questions.info import info
from featgraph.questions.surprises import surprises
from featgraph.report import figures, findings, notebook
from featgraph.report.bars import bars
from featgraph.report.evidence import Evidence
from featgraph.report.forest import forest
from featgraph.report.portrait import Portrait, command, label
from featgraph.report.reliability import reliability
from featgraph.report.subjects import Subjects
from featgraph.store.new_files import check_output, output_file
from featgraph.store.paths import PathLike, check_suffix, to_path
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.version import __version__

TABLE_ROWS, HEAT_MAP_FEATURES = 10, 30
LONG_WORD = 20


@dataclass(frozen=True)
class Destination:
    """Where a report goes: its page, any folder for its figures, and any notebook."""

    page: Path
    folder: Path | None
    figure_format: FigureFormat
    is_displayed: bool

    @classmethod
    def of(
        cls,
        output: PathLike,
        folder: PathLike | None,
        figure_format: FigureFormat | None,
        quiet: bool,
    ) -> "Destination":
        """Check the options."""
        check_suffix(to_path(output), (".html", ".htm"))
        check_choice("--figure-format", figure_format or "svg", FigureFormat)
        if figure_format and folder is None:
            raise UsageError("--figure-format is for the files of --figures FOLDER.")
        folder = None if folder is None else to_path(folder)
        return cls(to_path(output), folder, figure_format or "svg", not quiet)

    def check(self) -> None:
        """Refuse a page that could not be written."""
        check_output(self.page)


def write(session: Session, subjects: Subjects, destination: Destination) -> list[Path]:
    """Write the page, and its figures if they have a folder. Return the files written."""
    portrait = Portrait.read(session, subjects.model) if subjects.model else None
    portrait = portrait if portrait and _is_worth_drawing(portrait) else None
    models = [test.model for one in subjects.interactions for test in one.tests]
    context: dict[str, Any] = vars(subjects) | {
        "database": session.path.name,
        "graph": info(session, distance=False, seed=0).to_pylist()[0],
        "evidence": subjects.evidence,
        "portrait": portrait,
        "models": {m.name: m for m in [*models, subjects.model] if m}.values(),
    }
    written = [destination.page]
    with figures.style(_labels(subjects, portrait)), contextlib.ExitStack() as outputs:
        place = outputs.enter_context(output_file(destination.page))
        drawn = _figures(session, subjects, portrait)
        context["svg"] = {
            part: [figures.as_svg(figure) for figure in own.values()] for part, own in drawn.items()
        }
        if portrait and not portrait.model.method.tests_cells:
            context |= _tables(session, portrait)
        place.write_text(page := _render(context), encoding="utf-8")
        if destination.folder is not None:
            destination.folder.mkdir(parents=True, exist_ok=True)
            for name, figure in (item for own in drawn.values() for item in own.items()):
                written.append(destination.folder / f"{name}.{destination.figure_format}")
                figures.save(figure, outputs.enter_context(output_file(written[-1])))
    if destination.is_displayed:
        notebook.show(page)
    return written


def _is_worth_drawing(portrait: Portrait) -> bool:
    corner = portrait.stored[:HEAT_MAP_FEATURES, :HEAT_MAP_FEATURES]
    return bool(corner.any() or not portrait.model.method.tests_cells)


def _labels(subjects: Subjects, portrait: Portrait | None) -> list[str]:
    groups = (group for one in subjects.interactions for group in one.groups.values())
    labels = [name for group in groups for cell in group.cells for name in cell[:2]]
    labels += subjects.evidence.ranking if subjects.evidence else []
    return labels + (portrait.labels if portrait else [])


def _figures(
    session: Session, subjects: Subjects, portrait: Portrait | None
) -> dict[str, dict[str, Figure]]:
    """For each part of the page, its figures under the names of their files."""
    found = [one for one in subjects.interactions if one.groups]
    drawn = {
        "split": {"explanation": bars(subjects.splits)} if subjects.splits else {},
        "forests": {
            f"interactions-{number}-{_slug(one.feature_set)}": forest(one)
            for number, one in enumerate(found, 1)
        },
        "curves": _curves(session, subjects.evidence) if subjects.evidence else {},
        "calibration": _calibration(session, subjects.evaluations),
    }
    if portrait:
        corner = (slice(HEAT_MAP_FEATURES),) * 2
        heat_map = figures.heat_map(
            portrait.w[corner],
            portrait.stored[corner],
            portrait.labels,
            portrait.model.neutral_weight,
        )
        drawn["matrix"] = {"heat-map": heat_map}
    return drawn


def _slug(name: str) -> str:
    return re.sub(r"\W+", "-", name)[:40].strip("-")


def _curves(session: Session, evidence: Evidence) -> dict[str, Figure]:
    """A figure for each feature set and method."""
    drawn = {}
    with session.progress.phase("Drawing curves", len(evidence.whole)) as phase:
        for row in evidence.whole:
            title = f"{row['feature_set']}, {row['method']}: {row['aupr']:.3f}"
            figure = figures.pr_curves(title, evidence.curves(session, row))
            phase.done += 1
            drawn[f"pr-{phase.done}-{_slug(row['feature_set'])}-{row['method']}"] = figure
    return drawn


def _calibration(session: Session, evaluations: Sequence[Evidence]) -> dict[str, Figure]:
    """A figure for each feature set and method with probabilities."""
    rows = [r for one in evaluations for r in one.whole if r["predicted_over_actual"] is not None]
    return {
        f"calibration-{number}-{_slug(row['feature_set'])}-{row['method']}": reliability(
            row, session.arrays("report/evaluation.calibration", **row)
        )
        for number, row in enumerate(rows, 1)
    }


def _tables(session: Session, portrait: Portrait) -> dict[str, Any]:
    model = portrait.model
    strongest = functools.partial(
        top.cells, session, model, limit=TABLE_ROWS, min_nodes=portrait.min_nodes
    )
    tables: dict[str, Any] = {
        "fostering": strongest(1, diagonal=False).to_pylist(),
        "inhibiting": strongest(-1, diagonal=False).to_pylist(),
        "asymmetries": portrait.asymmetries(TABLE_ROWS),
        "label": functools.partial(label, model),
        "surprises": [],
    }
    try:
        tables["surprises"] = surprises(session, model, None, TABLE_ROWS).to_pylist()
    except TooLargeError:
        raise
    except FeatgraphError as error:
        log.warning(f"The report has no surprising links. {error}")
    return tables


def _parts(name: str) -> list[str]:
    """A name cut where a line may break, if it has a word that is too long for a table's column."""
    is_long = any(len(word) > LONG_WORD for word in name.split())
    return re.split(r"(?<=[._/:])(?=.)", name) if is_long else [name]


def _render(context: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = lambda value, form=",": (
        "–" if value is None else format(value, form).replace("-", "−")
    )
    environment.filters |= {"ratio": wording.ratio, "q_value": wording.q_value, "parts": _parts}
    environment.globals |= {"findings": findings, "registry": registry, "command": command}
    environment.globals |= {"version": __version__, "most_drawn": HEAT_MAP_FEATURES}
    return environment.get_template("page.html.jinja").render(context)
