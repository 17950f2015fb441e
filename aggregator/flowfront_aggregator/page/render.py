"""Choosing what the report shows of a summary, and filling its templates."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import jinja2

from flowfront import wording
from flowfront.instances.formats import row_word
from flowfront.runs.directory import RunDirectory
from flowfront_aggregator.execution import Execution
from flowfront_aggregator.page import charts
from flowfront_aggregator.page.findings import findings, headline_percent
from flowfront_aggregator.page.timeline import timeline
from flowfront_aggregator.sketches import ValueSketch
from flowfront_aggregator.summary import Json

COLOURS = 8
_ROWS = 16
_GREY_CURVES = 100
_FULL_TABLE_ROWS = 1000


@dataclass(frozen=True)
class Ranking:
    """Groups in order. A long ranking shows its two ends and counts what lies between."""

    head: list[Json]
    skipped: int
    tail: list[Json]

    @classmethod
    def of(cls, groups: list[Json], key: Callable[[Json], float], limit: int) -> "Ranking":
        ranked = sorted(groups, key=key)
        if len(ranked) <= limit:
            return cls(ranked, 0, [])
        end = (limit - 2) // 2
        return cls(ranked[:end], len(ranked) - 2 * end, ranked[-end:])

    @property
    def shown(self) -> list[Json]:
        return self.head + self.tail


def render_page(
    run: RunDirectory, summary: Json, makespans: ValueSketch, execution: Execution
) -> bytes:
    headline = headline_percent(summary)
    groups = [group | {"name": wording.group_text(group["group"])} for group in summary["groups"]]
    compared = groups if len(groups) > 1 else []
    with_fronts = [group for group in compared if group["tradeoff"]]

    def least_saving_last(group: Json) -> float:
        return -float(group["tradeoff"]["saved"][headline]["share"])

    coloured = Ranking.of(with_fronts, least_saving_last, COLOURS)
    for colour, group in enumerate(coloured.shown):
        group["colour"] = colour
    grey = [group for group in with_fronts if "colour" not in group]
    boxes = Ranking.of(compared, lambda group: group["makespan"]["mean"] or 0, _ROWS)
    makespan = summary["makespan"]
    page = _environment().get_template("report.html.j2")
    return page.render(
        summary=summary,
        manifest=run.manifest,
        name=run.location.name,
        findings=findings(summary),
        headline=headline,
        coloured=coloured,
        grey=grey[:: len(grey) // _GREY_CURVES + 1],
        savings=Ranking.of(with_fronts, least_saving_last, _ROWS),
        boxes=boxes,
        box_axis=charts.Axis.for_times(makespan["min"], makespan["max"], summary["time_unit"])
        if compared
        else None,
        listed=groups[:_FULL_TABLE_ROWS] if boxes.skipped else [],
        histogram=charts.histogram(makespans, summary["time_unit"]),
        timeline=timeline(run, execution),
    ).encode()


def load_templates() -> None:
    """Compile them ahead of `render_page`, for a caller that has time to spare now."""
    environment = _environment()
    for name in environment.list_templates():
        environment.get_template(name)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__.rpartition(".")[0]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
        # Each template is used once, so folding its constants would only cost time.
        optimized=False,
    )
    environment.filters.update(
        amount=wording.amount,
        counted=wording.count,
        percent=wording.percent,
        shortened=wording.shortened,
        label=wording.label_text,
        group=wording.group_text,
        row_word=row_word,
        time=wording.time_text,
        whole="{:,}".format,
        curve=charts.curve,
        band=charts.band,
    )
    return environment


def _visible(value: object) -> object:
    # Markup, which macros return, is a subclass of str and must stay what it is.
    return wording.visible(value) if type(value) is str else value
