"""What a page is made of. Whatever a section holds is also exported, under its name."""

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from eldlab.reporting.table import ReportTable

_DPI = 200


@dataclass(frozen=True)
class ReportFigure:
    """`name` is the stem of its files."""

    name: str
    caption: str
    png: bytes
    pdf: bytes

    @classmethod
    def render(cls, name: str, caption: str, figure: Figure) -> "ReportFigure":
        """Call it inside `style.styled()`."""
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI)
        # Without a date, the same runs give the same bytes.
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return cls(name, caption, png.getvalue(), pdf.getvalue())

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass
class ReportSection:
    """In the page's order. `details` are tables under a heading, folded away if they are long.

    `parts` are sections within it; one that is `folded` shows only its title until it is opened.
    `methods` is what it adds to the page's Methods.
    """

    anchor: str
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
        yield self
        for part in self.parts:
            yield from part.with_parts()

    @property
    def all_tables(self) -> list[ReportTable]:
        return [table for part in self.with_parts() for table in (*part.tables, *part.details.values())]

    @property
    def all_pictures(self) -> list[ReportFigure]:
        return [picture for part in self.with_parts() for picture in part.pictures]
