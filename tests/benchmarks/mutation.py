"""A seeded sample of cosmic-ray's mutants of the monitor, against the tests that need no recording.

It works on a copy, beside which there are no recordings. Usage: mutation.py [COUNT [SEED]]
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[2]
# The slips that people make. The tool's other operators mostly give code that cannot run.
OPERATORS = [
    *("AddNot", "ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *(
        f"ReplaceBinaryOperator_{each}"
        for each in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "BitAnd_BitOr", "BitOr_BitAnd")
    ),
    *(
        f"ReplaceComparisonOperator_{each}"
        for each in ("Lt_Gt", "Gt_Lt", "LtE_Gt", "GtE_Lt", "Eq_NotEq", "NotEq_Eq")
    ),
    *(f"ReplaceUnaryOperator_Delete_{each}" for each in ("Not", "Invert", "USub")),
]
# The quickest first, as a run ends at its first failure.
TESTS = [
    *(
        "tests/alarms",
        "tests/integrity/decide",
        "tests/integrity/tracking",
        "tests/integrity/estimate",
        "tests/integrity/model",
    ),
    *(
        "tests/integrity/checks",
        "tests/storage/test_saved_state.py",
        "tests/integrity/neighbour",
        *sorted(map(str, Path("tests/integrity").glob("test_*.py"))),
    ),
]


def mutants():
    for path in sorted((*ROOT.glob("stationd/integrity/**/*.py"), *ROOT.glob("stationd/alarms/*.py"))):
        nodes = list(ast_nodes(get_ast(path.read_text())))
        for name in OPERATORS:
            operator = get_operator(f"core/{name}")()
            places = [place for node in nodes for place in operator.mutation_positions(node)]
            for index, ((line, _), _) in enumerate(places):
                yield path.relative_to(ROOT), line, name, index


def survives(copy, path, name, index):
    original = (copy / path).read_text()
    (copy / path).write_text(mutate_code(original, get_operator(f"core/{name}")(), index))
    environment = {key: value for key, value in os.environ.items() if key != "CI"} | {
        "PYTHONDONTWRITEBYTECODE": "1"
    }
    try:
        command = (sys.executable, "-m", "pytest", "-xq", *TESTS)
        return (
            subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=600).returncode
            == 0
        )
    except subprocess.TimeoutExpired:
        return False
    finally:
        (copy / path).write_text(original)


if __name__ == "__main__":
    count, seed = (*map(int, sys.argv[1:]), *(40, 1)[len(sys.argv) - 1 :])
    every, survivors = list(mutants()), 0
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name) / "project"
        for part in ("stationd", "tests"):
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        subprocess.run(
            (sys.executable, "-m", "pytest", "-xq", *TESTS), cwd=copy, capture_output=True, check=True
        )
        for path, line, operator, index in random.Random(seed).sample(every, count):
            if survives(copy, path, operator, index):
                survivors += 1
                print(
                    f"survives: {operator} in {path}:{line}: {(copy / path).read_text().splitlines()[line - 1].strip()}",
                    flush=True,
                )
    print(f"{count - survivors} of {count} mutants fail a test; there are {len(every)} in all")
