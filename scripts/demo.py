"""Gives arenatop something to show: Python parses its own library, then lets go of it.

The heap grows while two threads build syntax trees, turns sparse when only an index of names
survives them, and empties when the index goes too.
"""

import ast
import sysconfig
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GROWTH_SECONDS = 3.0
PAUSE_SECONDS = 1.5


def parse_library() -> list[ast.Module]:
    sources = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    start = time.monotonic()

    def parse(position: int) -> ast.Module:
        # Paced, so that the growth can be watched on a fast machine too.
        time.sleep(max(0.0, start + GROWTH_SECONDS * position / len(sources) - time.monotonic()))
        return ast.parse(sources[position].read_bytes())

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(parse, range(len(sources))))


def index_functions(trees: list[ast.Module]) -> set[str]:
    return {
        node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)
    }


def main() -> None:
    trees = parse_library()
    modules = len(trees)
    names = index_functions(trees)
    time.sleep(PAUSE_SECONDS)
    del trees
    time.sleep(PAUSE_SECONDS)
    functions = len(names)
    del names
    time.sleep(PAUSE_SECONDS)
    print(f"Parsed {modules} modules of Python's library and found {functions} function names.")


if __name__ == "__main__":
    main()
