"""Draws the time ratios as an SVG dot plot."""

from dataclasses import dataclass
from html import escape
from math import ceil, floor, log2

WIDTH, LEFT, RIGHT, TOP, ROW = 820, 230, 30, 86, 28

# Okabe and Ito's colours, which stay apart for colour-blind readers. A tuned peer is a ring.
COLOURS = {
    "pyarena": "#d55e00",
    "glibc": "#555555",
    "jemalloc": "#0072b2",
    "mimalloc": "#009e73",
    "mimalloc3": "#005a41",
    "tcmalloc": "#cc79a7",
    "pymalloc": "#e69f00",
}
OTHER_COLOUR = "#56b4e9"


@dataclass(frozen=True)
class Axis:
    """Logarithmic, from 2**low to 2**high, so that twice and half the time look equally far."""

    low: float
    high: float

    def x(self, ratio: float) -> float:
        return LEFT + (WIDTH - LEFT - RIGHT) * (log2(ratio) - self.low) / (self.high - self.low)


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" {attributes}>{escape(words)}</text>'


def mark(name: str, x: float, y: float) -> str:
    colour = COLOURS.get(name.removesuffix("-thp"), OTHER_COLOUR)
    if name == "pyarena":
        return f'<path d="M{x:.1f} {y - 8}l8 8l-8 8l-8 -8z" fill="{colour}" stroke="white"/>'
    fill = "none" if name.endswith("-thp") else colour
    return f'<circle cx="{x:.1f}" cy="{y}" r="4" fill="{fill}" stroke="{colour}" stroke-width="2"/>'


def legend(names: list[str]) -> list[str]:
    step = (WIDTH - 40) / len(names)
    return [
        mark(name, 26 + i * step, 56) + text(38 + i * step, 56, name)
        for i, name in enumerate(names)
    ]


def grid(axis: Axis, bottom: int) -> list[str]:
    shapes = []
    for power in range(ceil(axis.low), floor(axis.high) + 1):
        x, colour = axis.x(2.0**power), "#555555" if power == 0 else "#cccccc"
        shapes.append(f'<path d="M{x:.1f} {TOP - ROW // 2}V{bottom}" stroke="{colour}"/>')
        shapes.append(text(x, bottom + 14, f"{2.0**power:g}", 'text-anchor="middle"'))
    return shapes


def draw(rows: dict[str, dict[str, float]]) -> str:
    powers = [log2(ratio) for row in rows.values() for ratio in row.values()]
    axis = Axis(min(*powers, -1) - 0.1, max(*powers, 0) + 0.1)
    bottom = TOP + ROW * len(rows) - ROW // 2
    title = "Time over glibc's: further left is faster"
    bands, marks = [], []
    for i, (label, row) in enumerate(rows.items()):
        y = TOP + ROW * i
        is_mean = label.endswith("mean")
        shade = "#e3e8ee" if is_mean else "#f6f6f6" if i % 2 else "white"
        bands.append(f'<rect y="{y - ROW // 2}" width="{WIDTH}" height="{ROW}" fill="{shade}"/>')
        marks.append(text(20, y, label, 'font-weight="bold"' if is_mean else ""))
        marks += [mark(name, axis.x(ratio), y) for name, ratio in row.items()]
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 36}" '
        f'viewBox="0 0 {WIDTH} {bottom + 36}" font-family="sans-serif" font-size="12">',
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        text(20, 24, title, 'font-size="16" font-weight="bold"'),
        *legend(list(dict.fromkeys(name for row in rows.values() for name in row))),
        *bands,
        *grid(axis, bottom),
        *marks,
        "</svg>",
    ]
    return "\n".join(lines) + "\n"
