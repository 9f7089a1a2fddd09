"""The report: one HTML file that needs nothing else."""

import contextlib
import functools
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from featgraph.choices import FigureFormat
from featgraph.errors import FeatgraphError, TooLargeError, quoted
from featgraph.methods import registry
from featgraph.models.stored import Model
from featgraph.questions import top
from featgraph.questions.info import info
from featgraph.questions.surprises import surprises
from featgraph.report import figures
from featgraph.report.evidence import Evidence
from featgraph.report.portrait import Portrait, label
from featgraph.store import catalog
from featgraph.store.new_files import output_file
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.version import __version__

TABLE_ROWS, HEAT_MAP_FEATURES = 10, 30


def write(
    session: Session,
    output: Path,
    model_name: str | None,
    evaluation: str | None,
    folder: Path | None,
    figure_format: FigureFormat,
) -> list[Path]:
    """Write the page, and its figures into `folder` if there is one. Return the files written."""
    evidence, model = _subjects(session, model_name, evaluation)
    portrait = Portrait.read(session, model) if model else None
    rows = evidence.whole if evidence else []
    context: dict[str, Any] = {
        "database": session.path.name,
        "graph": info(session, distance=False, seed=0).to_pylist()[0],
        "evidence": evidence,
        "portrait": portrait,
        "judge": registry.JUDGE,
        "version": __version__,
    }
    written = [output]
    with (
        figures.style([*(portrait.labels if portrait else ()), *(r["feature_set"] for r in rows)]),
        contextlib.ExitStack() as outputs,
    ):
        page = outputs.enter_context(output_file(output))
        drawn = _curves(session, evidence) if evidence else {}
        context["curves"] = [figures.as_svg(figure) for figure in drawn.values()]
        if portrait:
            corner = (slice(HEAT_MAP_FEATURES),) * 2
            drawn["heat-map"] = figures.heat_map(
                portrait.w[corner],
                portrait.stored[corner],
                portrait.labels,
                portrait.model.neutral_weight,
            )
            context |= _tables(session, portrait) | {"heat_map": figures.as_svg(drawn["heat-map"])}
        page.write_text(_render(context), encoding="utf-8")
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
            for name, figure in drawn.items():
                written.append(folder / f"{name}.{figure_format}")
                figures.save(figure, outputs.enter_context(output_file(written[-1])))
    return written


def _curves(session: Session, evidence: Evidence) -> dict[str, Figure]:
    """A figure for each feature set and method, under the name of its file."""
    drawn = {}
    with session.progress.phase("Drawing curves", len(evidence.whole)) as phase:
        for row in evidence.whole:
            title = f"{row['feature_set']}, {row['method']}: {row['aupr']:.3f}"
            slug = re.sub(r"\W+", "-", row["feature_set"])[:40].strip("-")
            figure = figures.pr_curves(title, evidence.curves(session, row))
            phase.done += 1
            drawn[f"pr-{phase.done}-{slug}-{row['method']}"] = figure
    return drawn


def _subjects(
    session: Session, model: str | None, evaluation: str | None
) -> tuple[Evidence | None, Model | None]:
    """What was named, or else the latest evaluation, and the latest model of its best set."""
    evaluations, models = (list(catalog.names(session, kind)) for kind in ("evaluation", "model"))
    if not evaluations and not models:
        raise FeatgraphError(f"{session.path} has nothing to report yet. Run `evaluate` or `fit`.")
    evidence = None
    if evaluations or evaluation is not None:
        name = catalog.choose(session, "evaluation", evaluation or evaluations[-1])
        evidence = Evidence.read(session, name)
        if evaluation is None and len(evaluations) > 1:
            log.info(f"Reporting on the evaluation {quoted([name])}; --evaluation picks another.")
    if model is None and models:
        best = evidence.answer()["best"]["feature_set"] if evidence else None
        model = session.value("report/model.latest", feature_set=best)
        if len(models) > 1:
            log.info(f"Reporting on the model {quoted([model])}; --model picks another.")
    return evidence, None if model is None else Model.open(session, model)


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
        "shown": min(len(portrait.labels), HEAT_MAP_FEATURES),
        "surprises": [],
    }
    try:
        tables["surprises"] = surprises(session, model, None, TABLE_ROWS).to_pylist()
    except TooLargeError:
        raise
    except FeatgraphError as error:
        log.warning(f"The report has no surprising links. {error}")
    return tables


def _render(context: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = lambda value, form=",": (
        "–" if value is None else format(value, form).replace("-", "−")
    )
    template, css = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("page.html.jinja", "page.css")
    )
    return environment.from_string(template).render(context, css=css)
