"""The report: one HTML file that needs nothing else."""

import contextlib
import functools
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from featgraph import wording
from featgraph.choices import FigureFormat
from featgraph.errors import UsageError, check_choice
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.methods import registry
from featgraph.learning.methods.protocol import Method
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.output.report import (
    figures,
    findings,
    methods_text,
    notebook,
    opening,
    overview_table,
)
from featgraph.output.report.forest import forest
from featgraph.output.report.mixing_figure import mixing_figure
from featgraph.output.report.overview_figure import overview_figure
from featgraph.output.report.reliability import reliability
from featgraph.questions.results.comparison import NOT_SHOWN
from featgraph.questions.results.contents import Contents
from featgraph.questions.results.evaluation import Run
from featgraph.questions.results.weights import HEAT_MAP_FEATURES, WeightBlock
from featgraph.store.new_files import check_output, output_file
from featgraph.store.paths import PathLike, check_suffix, to_path
from featgraph.version import __version__

LONG_WORD = 20


@dataclass(frozen=True)
class Destination:
    """Where a report goes: its page, any folder for its figures, and any notebook."""

    page: Path
    folder: Path | None
    figure_format: FigureFormat
    is_displayed: bool
    names_nodes: bool

    @classmethod
    def of(
        cls,
        output: PathLike,
        folder: PathLike | None,
        figure_format: FigureFormat | None,
        quiet: bool,
        names_nodes: bool,
    ) -> "Destination":
        """Check the options."""
        check_suffix(to_path(output), (".html", ".htm"))
        check_choice("--figure-format", figure_format or "svg", FigureFormat)
        if figure_format and folder is None:
            raise UsageError("--figure-format is for the files of --figures FOLDER.")
        folder = None if folder is None else to_path(folder)
        return cls(to_path(output), folder, figure_format or "svg", not quiet, bool(names_nodes))

    def check(self) -> None:
        """Refuse a page that could not be written."""
        check_output(self.page)


def write(contents: Contents, destination: Destination) -> list[Path]:
    """Write the page, and its figures if they have a folder. Return the files written."""
    block = contents.block if _is_worth_drawing(contents) else None
    models = [test.model for one in contents.interactions for test in one.tests]
    models += [contents.block.model] if contents.block else []
    context = vars(contents) | {"evaluation": contents.evaluation, "block": block}
    context["opening"] = opening.Opening.of(contents) if contents.overview else None
    context["models"] = {model.name: model for model in models}.values()
    context["methods"] = methods_text.paragraph(contents)
    written = [destination.page]
    with figures.style(_labels(contents, block)), contextlib.ExitStack() as outputs:
        place = outputs.enter_context(output_file(destination.page))
        drawn = _figures(contents, block)
        context["svg"] = {
            part: [figures.as_svg(figure) for figure in own.values()] for part, own in drawn.items()
        }
        page = render("page", context)
        place.write_text(page, encoding="utf-8")
        if destination.folder is not None:
            destination.folder.mkdir(parents=True, exist_ok=True)
            for name, figure in (item for own in drawn.values() for item in own.items()):
                written.append(destination.folder / f"{name}.{destination.figure_format}")
                figures.save(figure, outputs.enter_context(output_file(written[-1])))
    if destination.is_displayed:
        notebook.show(page)
    return written


def _is_worth_drawing(contents: Contents) -> bool:
    """Whether there is a W that has something in it, and no mixing matrix that shows it better."""
    if not (block := contents.block):
        return False
    if any(one.matrix and one.model.id == block.model.id for one in contents.interactions):
        return False
    return bool(block.corner().stored.any() or not block.model.method.tests_cells)


def _labels(contents: Contents, block: WeightBlock | None) -> list[str]:
    groups = (group for one in contents.interactions for group in one.groups.values())
    labels = [name for group in groups for cell in group.cells for name in cell[:2]]
    labels += [name for one in contents.interactions if one.matrix for name in one.matrix.labels]
    labels += [row.name for row in contents.overview.rows] if contents.overview else []
    labels += [row.feature_set for row, _ in contents.curves]
    return labels + (block.labels if block else [])


def _figures(contents: Contents, block: WeightBlock | None) -> dict[str, dict[str, Figure]]:
    """For each part of the page, its figures under the names of their files."""
    found = [one for one in contents.interactions if one.groups]
    matrices = {one.feature_set: one.matrix for one in contents.interactions if one.matrix}
    overview = contents.overview
    drawn = {
        "overview": {"explanation": overview_figure(overview)} if overview else {},
        "mixing": {
            f"mixing-{number}-{_slug(name)}": mixing_figure(matrix)
            for number, (name, matrix) in enumerate(matrices.items(), 1)
        },
        "forests": {
            f"interactions-{number}-{_slug(one.feature_set)}": forest(one)
            for number, one in enumerate(found, 1)
        },
        "curves": _panels("pr", figures.pr_curves, contents.curves),
        "calibration": _panels("calibration", reliability, contents.calibration),
    }
    if block:
        drawn["matrix"] = {"heat-map": figures.heat_map(block.corner())}
    return drawn


def _panels(
    kind: str, draw: Callable[..., None], parts: Sequence[tuple[Run, Any]]
) -> dict[str, Figure]:
    return {
        f"{kind}-{number}-{_slug(row.feature_set)}-{row.method}": figures.panels(draw, [(row, own)])
        for number, (row, own) in enumerate(parts, 1)
    }


def _slug(name: str) -> str:
    return re.sub(r"\W+", "-", name)[:40].strip("-")


def _command(
    names_nodes: bool,
    database: str,
    name: str,
    spec: FitSpec | EvaluationSpec | EffectsSpec | ComparisonSpec,
) -> str | None:
    """The commands that give a result, unless it was planted."""
    if not names_nodes:
        subset = spec.subset
        conditions = {
            "only_links": subset.of_links,
            "only_nodes": subset.of_nodes,
            "only_pairs": subset.of_pairs,
        }
        hidden: dict[str, Any] = {
            option: NOT_SHOWN for option, own in conditions.items() if own and own.may_name_nodes
        }
        spec = replace(spec, **hidden)

    def line(command: str, *flags: str) -> str:
        return shlex.join(["featgraph", command, database, *flags])

    if isinstance(spec, EffectsSpec):
        return line("effects", *spec.flags())
    if isinstance(spec, ComparisonSpec):
        return line("compare", *spec.flags(), f"--name={name}")
    if isinstance(spec, EvaluationSpec):
        return line("evaluate", *spec.flags(), f"--name={name}")
    if not isinstance(spec.method, Method):
        return None
    if spec.keep is None:
        return line("fit", *spec.flags(), f"--name={name}")
    pruning = line("prune", "--model=whole", f"--keep={spec.keep:g}", f"--name={name}")
    return f"{line('fit', *spec.flags(), '--name=whole')}\n{pruning}"


def _parts(name: str) -> list[str]:
    """A name cut where a line may break, if it has a word that is too long for a table's column."""
    is_long = any(len(word) > LONG_WORD for word in name.split())
    return re.split(r"(?<=[._/:])(?=.)", name) if is_long else [name]


def render(template: str, context: dict[str, Any]) -> str:
    """Fill in a template."""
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
    environment.filters["amount"] = wording.amount
    command = functools.partial(_command, context["names_nodes"])
    environment.globals |= {"findings": findings, "registry": registry, "command": command}
    environment.globals |= {"version": __version__, "most_drawn": HEAT_MAP_FEATURES}
    environment.globals["overview_table"] = overview_table
    return environment.get_template(f"{template}.html.jinja").render(context)
