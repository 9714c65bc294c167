"""`write_report`: one HTML page that needs no other file, with its tables and figures as exports."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from eldlab.errors import FIRST_COMMAND, EldlabError
from eldlab.figures import comparisons, style
from eldlab.records.results import FailedRun, Run
from eldlab.reporting import contents, latex, wording
from eldlab.reporting.duels import duels, headline
from eldlab.reporting.folder import replace_report
from eldlab.reporting.table import Table
from eldlab.statistics.frames import pooled_frame
from eldlab.statistics.league import form_league
from eldlab.statistics.pooling import MAX_SHOWN, Contest, file_stems, pool
from eldlab.statistics.rank_tests import ALPHA

_DPI = 200


@dataclass(frozen=True)
class _Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure) -> "_Picture":
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI)
        figure.savefig(
            pdf, format="pdf", metadata={"CreationDate": None}
        )  # the same runs give the same bytes
        return cls(name, caption, png.getvalue(), pdf.getvalue())

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass
class _Section:
    """In the page's order. `details` are tables under a heading, folded away if they are long."""

    anchor: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[_Picture] = field(default_factory=list)
    details: dict[str, Table] = field(default_factory=dict)

    @property
    def all_tables(self) -> list[Table]:
        return [*self.tables, *self.details.values()]


def write_report(
    runs: Sequence[Run],
    failed: Sequence[FailedRun],
    out: Path,
    *,
    published: Mapping[str, pd.DataFrame],
    command: str,
) -> Path:
    """Write the report into the folder `out`, and return the path of its page.

    `published` maps a case's digest to its table of published figures; `command` writes this report again.
    """
    if not runs and not failed:
        raise EldlabError(f"There are no runs to report. Make some first, as in: {FIRST_COMMAND}")
    contests = pool(runs)
    with style.styled():
        sections = []
        for stem, contest in zip(file_stems(contests), contests, strict=True):
            sections.append(_case_section(stem, contest, published.get(contest.case.digest)))
        if contests:  # with one case, that case is the news
            sections.insert(0 if len(contests) > 1 else 1, _league_section(contests))
    if failed:
        sections.append(_Section("failed", "Failed runs", tables=[contents.failure_table(failed)]))
    methods = wording.methods(contests) if runs else f"No run has finished. Try: {FIRST_COMMAND}"
    if contests:
        sections.append(_Section("cases", "Cases", tables=[contents.case_table(contests)]))
    commands = [*dict.fromkeys(run.command for run in runs), command]
    frame = pooled_frame(contests)
    counts = (("run", len(runs)), ("case", len(contests)), ("distinct repeat", len(frame)))
    page = _template().render(
        scope=", ".join(wording.counted(count, noun) for noun, count in counts),
        failed=wording.counted(len(failed), "failed run") if failed else "",
        sections=sections,
        methods=methods,
        commands=commands,
    )
    texts = {
        "index.html": page,
        "repeats.csv": contents.frame_table("repeats", "", frame).csv(),
        "commands.txt": "\n".join([*commands, ""]),
        "tables.tex": latex.document_source(
            methods,
            [(s.title, [f"tables/{t.name}.tex" for t in s.all_tables]) for s in sections if s.all_tables],
        ),
    }
    images: dict[str, bytes] = {}
    for section in sections:
        for table in section.all_tables:
            texts[f"tables/{table.name}.csv"] = table.csv()
            texts[f"tables/{table.name}.tex"] = latex.table_source(table)
        for picture in section.pictures:
            images |= {f"figures/{picture.name}.png": picture.png, f"figures/{picture.name}.pdf": picture.pdf}
    replace_report(out, {name: text.encode(errors="replace") for name, text in texts.items()} | images)
    return out / "index.html"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files("eldlab.reporting") / "page.html.j2").read_text(encoding="utf-8"))


def _league_section(contests: Sequence[Contest]) -> _Section:
    league = form_league(contests)
    section = _Section(
        "across", "Across cases", [wording.league_verdict(league)], wording.league_cautions(league, contests)
    )
    if len(league.entrants) > 1 and len(league.contests) > 1:
        section.tables.append(contents.rank_table(league))
        section.details["Median gaps"] = contents.median_gap_table(league)
    if test := league.friedman:
        diagram = comparisons.critical_difference_figure(league, test)
        section.pictures.append(
            _Picture.of("critical-difference", wording.CRITICAL_DIFFERENCE_CAPTION, diagram)
        )
        if test.p < ALPHA and len(league.entrants) <= MAX_SHOWN:
            section.details["Pairs across cases"] = contents.nemenyi_table(league)
    section.pictures.append(
        _Picture.of("targets", wording.TARGETS_CAPTION, comparisons.targets_figure(league))
    )
    return section


def _case_section(stem: str, contest: Contest, published: pd.DataFrame | None) -> _Section:
    pairs = duels(contest)
    section = _Section(
        f"case-{stem}",
        contest.title,
        [wording.case_facts(contest), headline(contest, pairs)],
        wording.case_cautions(contest),
        [contents.summary_table(stem, contest)],
        [
            _Picture.of(
                f"{stem}-convergence", wording.CONVERGENCE_CAPTION, comparisons.convergence_figure(contest)
            ),
            _Picture.of(
                f"{stem}-final-gaps", wording.FINAL_GAP_CAPTION, comparisons.final_gap_figure(contest)
            ),
        ],
    )
    if pairs:
        section.details["Pairwise tests"] = contents.duel_table(stem, contest, pairs)
    section.details["Best dispatches"] = contents.dispatch_table(stem, contest)
    if published is not None and len(published):
        caption = f"Published figures for {contest.title}, with the audit's verdicts."
        section.details["Published figures"] = contents.frame_table(f"{stem}-published", caption, published)
    section.details["Settings"] = contents.settings_table(stem, contest)
    return section
