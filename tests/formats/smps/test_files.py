"""Finding and unpacking the three files of the newsvendor in test_smps.py, whose cost is −6.8."""

import bz2
import gzip
import lzma
import re

import pytest

from cebd import formats
from cebd.errors import InputError
from tests.formats.smps.test_smps import CORE, INDEP, TIME
from tests.support import dense_optimum

STOCH = f"STOCH NEWS\n{INDEP}ENDATA\n"
CERTAIN = "STOCH NEWS\nENDATA\n"
APPLE_DOUBLE = b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X"


def write(folder, names, **others):
    """Each name gets the content of its ending, and each keyword's names get that keyword's."""
    texts = {"cor": CORE, "mps": CORE, "tim": TIME, "sto": STOCH}
    for name in names.split():
        data = texts[name.lower().split(".")[1][:3]].encode()
        pack = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(pack.get(name.split(".")[-1], bytes)(data))
        (folder / name).with_name("._" + (folder / name).name).write_bytes(APPLE_DOUBLE)
    for name, text in others.items():
        (folder / name.replace("_", ".")).write_text(text)


def cost(path):
    return dense_optimum(formats.load(path).problem)


@pytest.mark.parametrize(
    "names",
    [
        "p.cor p.tim p.sto",
        "p.mps p.tim p.sto",
        "p.cor.gz p.tim.gz p.sto.gz",
        "P.MPS.gz p.time.bz2 p.stoch.xz",
        "p.cor p-2.tim p-2-16.sto",
    ],
)
def test_the_folder_or_any_file_opens_the_problem(tmp_path, names):
    write(tmp_path, names)
    for name in ("", *names.split()):
        assert cost(tmp_path / name) == pytest.approx(-6.8)
        assert formats.summarise(tmp_path / name).notices == ()
    study = formats.load(tmp_path)
    assert (study.name.lower(), set(study.fingerprint)) == ("p", set(names.split()))


def test_packing_is_told_by_content(tmp_path):
    write(tmp_path, "p.cor.gz p.tim p.sto")
    (tmp_path / "p.cor.gz").rename(tmp_path / "p.cor")
    (tmp_path / "p.sto").rename(tmp_path / "p.sto.gz")
    assert cost(tmp_path) == pytest.approx(-6.8)
    for data, message in (
        (gzip.compress(CORE.encode())[:-20], "p.cor: cannot be unpacked"),
        (b"PK\x03\x04\x14", "p.cor is a zip archive"),
        (b"version https://git-lfs.github.com/spec/v1\n", "p.cor is a Git LFS pointer"),
    ):
        (tmp_path / "p.cor").write_bytes(data)
        with pytest.raises(InputError, match=message):
            formats.load(tmp_path)


def test_a_named_file_is_the_one_read(tmp_path):
    write(tmp_path, "p5.cor p5.tim p5.sto p50.tim p50-a.sto p50.cor", p50_sto=CERTAIN)
    assert cost(tmp_path / "p50-a.sto") == pytest.approx(-6.8)
    assert formats.summarise(tmp_path / "p50-a.sto").facts["files"] == "p50.cor, p50.tim, p50-a.sto"
    assert cost(tmp_path / "p50.tim") == pytest.approx(-8)
    with pytest.raises(InputError, match=r"holds p5\.cor, p50\.cor: name the one to use"):
        formats.load(tmp_path)


def test_a_choice_between_files_is_told(tmp_path):
    write(tmp_path, "p.cor p.tim p.sto", p_mps="the deterministic equivalent")
    (notice,) = formats.summarise(tmp_path).notices
    assert notice.startswith("p.cor, p.tim and p.sto are read, and not p.mps")
    write(tmp_path, "q.cor")
    time, stoch = formats.load(tmp_path / "q.cor").notices
    assert time.startswith("p.tim is taken for the time file")
    assert stoch.startswith("p.sto is taken for the stochastics file")


@pytest.mark.parametrize(
    "listing",
    [
        "p.cor\np.tim\ndata/q.sto.gz\n",
        '\ufeff* a comment\r\n# another\r\n"data\\Q.STO"\r\n\r\n p.tim \r\np.cor',
        "p.cor p.tim data/q.sto",
    ],
)
def test_a_listing_names_the_files(tmp_path, listing):
    write(tmp_path, "p.cor p.tim data/q.sto.gz", p_sto=CERTAIN, shop_smps=listing)
    assert cost(tmp_path / "shop.smps") == cost(tmp_path) == pytest.approx(-6.8)
    assert formats.load(tmp_path / "shop.smps").name == "shop"


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        ("p.cor\np.tim", "p.smps names p.cor, p.tim; it also needs a stochastics file (.sto"),
        ("p.cor\np.tim\nq.sto", "q.sto; found p.sto"),
        ("p.cor\np.cor", "p.smps, line 2: p.cor is a second core file"),
        (CORE, "p.smps, line 1: expected the name of a .cor, .tim or .sto file"),
    ],
)
def test_a_wrong_listing(tmp_path, listing, message):
    write(tmp_path, "p.cor p.tim p.sto", p_smps=listing)
    with pytest.raises(InputError, match=re.escape(message)):
        formats.summarise(tmp_path / "p.smps")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("p.mps p.tim", "has no p.sto: found p.mps, p.tim, but an SMPS problem also needs a stoch"),
        ("p.sto", "has no p.cor and no p.tim: found p.sto, but"),
    ],
)
def test_a_missing_file_is_named(tmp_path, names, message):
    write(tmp_path, names)
    for name in ("", *names.split()):
        with pytest.raises(InputError, match=re.escape(message)):
            formats.summarise(tmp_path / name)
