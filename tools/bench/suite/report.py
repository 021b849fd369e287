"""Collects the results as Markdown, and prints each part as soon as it is known."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from runner import BenchError, say

MIB = 1 << 20


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Padded, so that it reads well in a terminal too. Figures stand to the right."""
    widths = [max(len(cell) for cell in column) for column in zip(header, *rows)]

    def line(cells: Sequence[str]) -> str:
        figures = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:]))
        return "| " + " | ".join([cells[0].ljust(widths[0]), *figures]) + " |"

    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "\n".join(line(cells) for cells in [header, rule, *rows])


def figure(value: float, unit: str) -> str:
    return f"{value:.1f}{unit}" if unit else f"{value:.3f}"


@dataclass
class Report:
    parts: list[str] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    # For the chart: by row, each allocator's time over glibc's.
    ratios: dict[str, dict[str, float]] = field(default_factory=dict)

    def text(self, text: str) -> None:
        self.parts.append(text)
        print(text, end="\n\n", flush=True)

    def table(self, title: str, note: str, header: list[str], rows: list[list[str]]) -> None:
        if rows:
            self.text(f"## {title}\n\n{note}\n\n{markdown_table(header, rows)}")

    def target(self, title: str, value: float, limit: float, unit: str = "") -> None:
        shown_limit = f"{limit:g}{unit}" if unit else f"{limit:.2f}"
        verdict = "met" if value <= limit else "MISSED"
        self.targets.append([title, figure(value, unit), shown_limit, verdict])

    @contextmanager
    def surviving_failure(self) -> Iterator[None]:
        """One measurement's failure is reported, and does not cost the others."""
        try:
            yield
        except BenchError as error:
            say(str(error))
            self.failures.append(str(error))

    def finish(self) -> str:
        header = ["Measure", "pyarena", "At most", "Result"]
        self.table("Targets", "From the figures above.", header, self.targets)
        if self.failures:
            self.text("## Not measured\n\n" + "\n".join(f"- {text}" for text in self.failures))
        return "\n\n".join(self.parts) + "\n"
