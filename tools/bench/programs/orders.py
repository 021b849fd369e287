"""Python's workload: records through JSON, objects, sorting, text and the compiler."""

import ast
import json
import random
import re
from collections import Counter, defaultdict
from dataclasses import dataclass


@dataclass
class Order:
    customer: str
    note: str
    lines: list[tuple[str, int]]


def make_order(draw: random.Random) -> Order:
    words = (f"word{draw.getrandbits(11)}" for _ in range(2 + draw.getrandbits(3)))
    lines = [
        (f"item-{draw.getrandbits(12)}", draw.getrandbits(14))
        for _ in range(1 + draw.getrandbits(2))
    ]
    return Order(f"customer-{draw.getrandbits(12)}", " ".join(words), lines)


def report(orders: list[Order]) -> str:
    """Writes each customer's purchases as a Python function."""
    bought: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
    for order in sorted(orders, key=lambda order: (order.customer, order.note)):
        bought[order.customer].extend(order.lines)
    return "\n".join(
        f"def {customer.replace('-', '_')}(rate):\n    return {dict(lines)!r}, rate * 2"
        for customer, lines in list(bought.items())[:800]
    )


def main() -> None:
    draw = random.Random(1)
    for _ in range(2):
        text = json.dumps([vars(make_order(draw)) for _ in range(14000)])
        orders = [Order(**fields) for fields in json.loads(text)]
        words = Counter(word for order in orders for word in re.findall(r"\w+", order.note))
        nodes = sum(1 for _ in ast.walk(ast.parse(report(orders))))
        print(len(text), words.most_common(1), nodes)


if __name__ == "__main__":
    main()
