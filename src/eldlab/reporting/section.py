"""The sections and figures of which the report's page is made. Each table and figure is also exported."""

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from eldlab.reporting.table import ReportTable

_DPI = 200


@dataclass(frozen=True)
class ReportFigure:
    """One figure of the report, rendered as PNG and PDF. `name` names its files, without the extension."""

    name: str
    caption: str
    png: bytes
    pdf: bytes

    @classmethod
    def render(cls, name: str, caption: str, figure: Figure) -> "ReportFigure":
        """Render a matplotlib figure as PNG and PDF. Call this inside `style.styled()`."""
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI)
        # Without a date, the same runs give the same bytes.
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return cls(name, caption, png.getvalue(), pdf.getvalue())

    @property
    def data_url(self) -> str:
        """The PNG image as a URL that holds its bytes, so that the page needs no other file."""
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass
class ReportSection:
    """One section of the report: its prose, tables and figures, in the order in which the page shows them.

    Attributes:
        html_id: The name by which a link points to the section.
        details: Further tables, by their headings. The page folds away those that are long.
        parts: The subsections.
        folded: Whether this subsection shows only its title until the reader opens it.
        methods: The sentences that this section adds to the report's Methods.
    """

    html_id: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    tables: list[ReportTable] = field(default_factory=list)
    pictures: list[ReportFigure] = field(default_factory=list)
    details: dict[str, ReportTable] = field(default_factory=dict)
    parts: list["ReportSection"] = field(default_factory=list)
    folded: bool = False
    methods: str = ""

    def with_parts(self) -> Iterator["ReportSection"]:
        """Yield this section and then all of its subsections, at every depth."""
        yield self
        for part in self.parts:
            yield from part.with_parts()

    @property
    def all_tables(self) -> list[ReportTable]:
        """The tables of this section and of all its subsections."""
        return [table for part in self.with_parts() for table in (*part.tables, *part.details.values())]

    @property
    def all_pictures(self) -> list[ReportFigure]:
        """The figures of this section and of all its subsections."""
        return [picture for part in self.with_parts() for picture in part.pictures]
