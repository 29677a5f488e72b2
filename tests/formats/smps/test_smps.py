"""A newsvendor, worked out on paper, in every form that SMPS can state it.

Buy X at 1, then sell Y ≤ min(X, demand) at 3. Demand is 2, 4 or 6 with probabilities 0.2, 0.5 and
0.3. The best X is 4, and the cost is 4 − 3 × 3.6 = −6.8.
"""

import random
import re

import pytest

from cebd import formats
from cebd.errors import InputError
from cebd.options import CaseOptions
from tests.support import dense_optimum, solve_inline

CORE = """\
NAME          NEWS
ROWS
 N  COST
 L  BUDGET
 L  STOCK
 L  DEMAND
COLUMNS
    X         COST      1.0            BUDGET    1.0
    X         STOCK     -1.0
    Y         COST      -3.0           STOCK     1.0
    Y         DEMAND    1.0
RHS
    RHS       BUDGET    10.0           DEMAND    4.0
ENDATA
"""
TIME = """\
TIME          NEWS
PERIODS       IMPLICIT
    X         BUDGET                   ONE
    Y         STOCK                    TWO
ENDATA
"""
INDEP = """\
INDEP         DISCRETE
    RHS       DEMAND    2.0            TWO       0.2
    RHS       DEMAND    4.0            TWO       0.5
    RHS       DEMAND    6.0            TWO       0.3
"""
EXPLICIT = (
    "TIME\nPERIODS EXPLICIT\n ONE\n TWO\n"
    "ROWS\n BUDGET ONE\n STOCK TWO\n DEMAND TWO\nCOLUMNS\n X ONE\n Y TWO\nENDATA"
)
BLOCKS = """\
BLOCKS DISCRETE
 BL B TWO 0.2
  RHS DEMAND 2
  Y COST -6
 BL B TWO 0.5
  RHS DEMAND 4
 BL B TWO 0.3
  Y COST -3 STOCK 1
"""
SCENARIOS = """\
SCENARIOS DISCRETE
 SC low 'ROOT' 0.2 ONE
  RHS DEMAND 2 BUDGET 3
 SC same low 0.3 TWO
 SC high low 0.5 TWO
  RHS DEMAND 6
"""


def write(folder, stoch=INDEP, core=CORE, time=TIME, encoding="utf-8"):
    for suffix, text in (("cor", core), ("tim", time), ("sto", f"STOCH NEWS\n{stoch}ENDATA\n")):
        (folder / f"news.{suffix}").write_bytes(text.encode(encoding))
    return folder


def core_with(section):
    return CORE.replace("ENDATA", f"{section}\nENDATA")


def indep(entry, *outcomes, mode=""):
    return f"INDEP DISCRETE {mode}\n" + "".join(f" {entry} {v} {p}\n" for v, p in outcomes)


def marked(column):
    lines = re.search(rf"(    {column} .*\n)+", CORE)[0]
    return CORE.replace(lines, f" M 'MARKER' 'INTORG'\n{lines} M 'MARKER' 'INTEND'\n")


MAXIMISED = CORE.replace("COST      1", "COST      -1").replace("-3.0", "3.0")
FORMS = {
    "indep": ({}, -6.8),
    "explicit periods": ({"time": EXPLICIT}, -6.8),
    "the objective starts a period": ({"time": TIME.replace("BUDGET", "COST")}, -6.8),
    "no randomness": ({"stoch": ""}, -8),
    "add": ({"stoch": indep("RHS DEMAND", (-2, 0.2), (0, 0.5), (2, 0.3), mode="ADD")}, -6.8),
    "multiply": ({"stoch": indep("RHS DEMAND", (0.5, 0.2), (1, 0.8), mode="MULTIPLY")}, -6.8),
    "random bound": ({"stoch": indep("UP BND Y", (2, 0.2), ("4 TWO", 0.8))}, -6.8),
    "probability 0": ({"stoch": indep("RHS DEMAND", (2, 0), (4, 1))}, -8),
    # The mean price is 2, independent of demand: 4 − 2 × 3.6.
    "random cost": ({"stoch": INDEP + indep("Y COST", (-1, 0.5), (-3, 0.5))}, -3.2),
    "random first-stage cost": ({"stoch": INDEP + indep("X COST", (0.5, 0.5), (2.5, 0.5))}, -4.8),
    # Half of the stock may spoil. X = 4 sells 4 or 2: 4 − 9.
    "random technology": ({"stoch": indep("X STOCK", (-1, 0.5), (-0.5, 0.5))}, -5),
    "random recourse": ({"stoch": indep("Y STOCK", (1, 0.5), (2, 0.5))}, -5),
    # An entry that the core lacks: X ≤ 4 − Y half of the time, so X = 2 and Y = 2.
    "new entry": ({"stoch": indep("X DEMAND", (0, 0.5), (1, 0.5))}, -4),
    # Outcomes inherit from the first: (2, 6), (4, 6) and (2, 3). 4 − 2.4 − 12 − 1.8.
    "blocks": ({"stoch": BLOCKS}, -12.2),
    # The budget is 3, and demand 2 or 6: 3 − 3 × 2.5.
    "scenarios": ({"stoch": SCENARIOS}, -4.5),
    "constant": ({"core": core_with(" RHS COST 5")}, -11.8),
    "random constant": ({"stoch": INDEP + indep("RHS COST", (2, 0.5), (4, 0.5))}, -9.8),
    "maximise": ({"core": MAXIMISED.replace("ROWS", "OBJSENSE\n MAX\nROWS")}, 6.8),
    # All demand must be met, so X = 6: 6 − 3 × 4.2.
    "range": ({"core": core_with("RANGES\n R DEMAND 0")}, -6.6),
    "range on an equality": (
        {"core": core_with("RANGES\n R DEMAND -9").replace("L  DEMAND", "E  DEMAND")},
        -6.8,
    ),
    # From 6 to 10 must be bought.
    "range in the first stage": ({"core": core_with("RANGES\n R BUDGET 4")}, -6.6),
    "bound": ({"core": core_with("BOUNDS\n UP B X 3\n FR B Y")}, 3 - 3 * 2.8),
    "bound without a set": ({"core": core_with("BOUNDS\n FX X 3\n MI Y")}, 3 - 3 * 2.8),
    "integer": ({"core": core_with("BOUNDS\n UI B X 3.5")}, 3 - 3 * 2.8),
    "marked and so binary": ({"core": marked("X")}, -2),
    "second set": ({"core": core_with(" OTHER BUDGET 1")}, -6.8),
    "free row": ({"core": CORE.replace(" L  BUDGET", " N  BUDGET")}, -6.8),
    "fortran": ({"core": CORE.replace("10.0", "1D+1")}, -6.8),
    "windows": ({"core": CORE.replace("\n", "\r\n"), "encoding": "utf-16"}, -6.8),
    "latin-1": ({"core": "* Louveaux, Liège\n" + CORE, "encoding": "latin-1"}, -6.8),
    "not indented": ({"core": re.sub(r"(?m)^ +", "", CORE)}, -6.8),
    "spaces in names": (
        {"core": CORE.replace("DEMAND", "DE AND"), "stoch": INDEP.replace("DEMAND", "DE AND")},
        -6.8,
    ),
}


@pytest.mark.parametrize(("files", "optimum"), FORMS.values(), ids=FORMS)
def test_forms(tmp_path, files, optimum):
    study = formats.load(write(tmp_path, **files))
    assert dense_optimum(study.problem) == pytest.approx(optimum)
    finished = solve_inline(study, method="multi-cut", tol=1e-6)[0].finished
    assert (finished.lower_bound, finished.upper_bound) == pytest.approx((optimum, optimum), 1e-5)


def test_names_sharing_and_fingerprint(tmp_path):
    study = formats.load(write(tmp_path, SCENARIOS) / "news.cor")
    low, same, high = study.problem.blocks
    assert [low.name, same.name, high.name] == ["low", "same", "high"]
    assert low.matrix is high.matrix and low.row_upper is same.row_upper
    assert (study.problem.first.names, low.row_names) == (["X"], ["STOCK", "DEMAND"])
    changed = formats.load(write(tmp_path)).fingerprint
    assert [name for name in changed if changed[name] != study.fingerprint[name]] == ["news.sto"]


def test_probabilities_are_used_as_written_with_a_notice(tmp_path):
    summary = formats.summarise(write(tmp_path, INDEP.replace("0.3", "0.31")))
    assert summary.subproblems == 3
    assert "add up to 1.01" in summary.notices[0]
    assert [block.weight for block in formats.load(tmp_path).problem.blocks] == [0.2, 0.5, 0.31]


MANY = "".join(
    indep(entry, *((value, 0.001) for value in range(1000)))
    for entry in ("RHS DEMAND", "RHS STOCK", "Y COST")
)
REFUSALS = [
    ({"core": CORE.replace("-3.0", "-3,0")}, "news.cor, line 10: '-3,0' is not a number"),
    ({"core": CORE.replace("-3.0", "nan")}, "news.cor, line 10: 'nan' is not a number"),
    ({"core": CORE.replace("-3.0", "1e99")}, "news.cor, line 10: '1e99' is too large"),
    ({"core": CORE.replace("ENDATA", "")}, "news.cor, line 13: the file ends without ENDATA"),
    ({"core": CORE.replace("Y         DEMAND", "Y BUDGET")}, "line 11: first-stage row 'BUDGET'"),
    ({"core": core_with(" RHS DEMAND 5")}, "line 14: this entry has another value on line 13"),
    ({"core": core_with("QUADOBJ\n X X 1")}, "line 14: a QUADOBJ section is not linear"),
    ({"core": marked("Y")}, "integer variables in a subproblem: Y."),
    ({"time": TIME.replace("ENDATA", " Y DEMAND THREE\nENDATA")}, "news.tim, line 5: only prob"),
    ({"time": EXPLICIT.replace(" STOCK TWO\n", "")}, "row 'STOCK' is given no period"),
    ({"stoch": INDEP.replace("DISCRETE", "NORMAL")}, "news.sto, line 2: only DISCRETE"),
    ({"stoch": INDEP.replace("DEMAND", "SUPPLY")}, "news.sto, line 3: unknown row 'SUPPLY'"),
    ({"stoch": INDEP.replace("RHS", "Z")}, "line 3: 'Z' is neither a column nor"),
    ({"stoch": INDEP.replace("0.5", "-0.5")}, "line 4: a probability must be from 0 to 1"),
    ({"stoch": INDEP.replace("DEMAND", "BUDGET")}, "line 3: a first-stage row or bound cannot"),
    ({"stoch": INDEP + BLOCKS}, "line 8: this entry is already random, on line 3"),
    ({"stoch": SCENARIOS.replace("same low", "same lo")}, "line 5: unknown parent scenario 'lo'"),
    ({"stoch": MANY}, "has 1,000,000,000 scenarios, and the limit is 100,000"),
]


@pytest.mark.parametrize(("files", "message"), REFUSALS, ids=[each[1] for each in REFUSALS])
@pytest.mark.parametrize("read", [formats.summarise, formats.load])
def test_refusals(tmp_path, read, files, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(write(tmp_path, **files))


def test_case_flags(tmp_path):
    write(tmp_path, core=marked("Y"))
    assert len(formats.load(tmp_path, CaseOptions(relax=True)).problem.blocks) == 3
    with pytest.raises(InputError, match="--hours and --co2-price cannot be used with an SMPS"):
        formats.load(tmp_path, CaseOptions(hours=24, co2_price=0))


def test_finding_the_files(tmp_path):
    (write(tmp_path) / "news.sto").rename(tmp_path / "three.STOCH")
    assert formats.summarise(tmp_path).subproblems == 3
    (tmp_path / "four.sto").touch()
    with pytest.raises(InputError, match=r"four\.sto, three\.STOCH: call the one to use news\.sto"):
        formats.load(tmp_path)
    (tmp_path / "news.tim").unlink()
    with pytest.raises(InputError, match=r"has no news\.tim"):
        formats.load(tmp_path)


WORDS = (
    b"X Y RHS COST STOCK BUDGET DEMAND BL SC ROOT UP FX MI BV N E 'MARKER' 'INTORG' 0 -1 1e14 inf "
    b"-inf nan 1e999 \xff \x00 * \nRANGES\n \nBOUNDS\n \nROWS\n \nENDATA\n \nINDEP ADD MULTIPLY"
).split(b" ")


def mutated(data, rng):
    kind, place = rng.randrange(6), rng.randrange(len(data) + 1)
    if kind == 0:
        return data[:place] + rng.randbytes(rng.randrange(9)) + data[place + rng.randrange(9) :]
    parts = data.splitlines(keepends=True) if kind < 3 else re.split(rb"(?<=\s)(?=\S)", data)
    if parts:
        place = rng.randrange(len(parts))
        ending = b"\n " if b"\n" in parts[place] else b" "
        new = [rng.choice(parts), b"", rng.choice(WORDS) + ending][rng.randrange(2 + (kind > 2))]
        parts[place : place + rng.randrange(2)] = [new]
    return b"".join(parts)


@pytest.mark.filterwarnings("error")
def test_any_bytes_give_a_problem_or_a_message_with_file_and_line(tmp_path):
    rng, problems = random.Random(7), 0
    samples = [files for files, _ in FORMS.values()]
    for _ in range(600):
        file = write(tmp_path, **rng.choice(samples)) / f"news.{rng.choice(['cor', 'tim', 'sto'])}"
        for _ in range(rng.choice([1, 1, 2, 4])):
            file.write_bytes(mutated(file.read_bytes(), rng))
        try:
            problem = formats.load(tmp_path, CaseOptions(relax=True)).problem
        except InputError as error:
            assert re.fullmatch(r"news\.(cor|tim|sto), line \d+: .+", str(error))
            continue
        problems += 1
        for part in (problem.first, *problem.blocks):
            assert (abs(part.cost) < 1e20).all() and (abs(part.matrix.data) < 1e20).all()
            assert (part.lower < 1e20).all() and (part.row_lower < 1e20).all()
            assert (part.upper > -1e20).all() and (part.row_upper > -1e20).all()
    assert problems > 40
