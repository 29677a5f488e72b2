"""A knob that the user set is told from one left alone, wherever the settings go."""

import pickle
from dataclasses import asdict, replace

import msgspec
import pytest

from cebd.errors import InputError
from cebd.settings import KNOBS, Settings, as_asked


def given(settings):
    return [settings.given(name) for name in KNOBS]


def saved(text):
    return msgspec.json.decode(text, type=Settings)


def test_a_knob_set_to_its_default_is_given_and_one_left_out_is_not():
    assert (type(Settings().groups), Settings().groups) == (int, 32)
    assert given(Settings()) == given(Settings(groups=" Auto")) == [None, None, None]
    assert given(Settings(groups=32, warm_start="0")) == [32, None, 0]
    assert len({Settings(), Settings(groups="auto"), Settings(groups=32)}) == 2


@pytest.mark.parametrize(
    "copy",
    [
        lambda settings: saved(msgspec.json.encode(settings)),
        lambda settings: pickle.loads(pickle.dumps(settings)),
        lambda settings: Settings(**asdict(settings)),
        lambda settings: Settings(**as_asked(settings)),
        lambda settings: replace(settings, tol=0.1),
        lambda settings: settings.changed(method="rep-sp").changed(method="auto"),
    ],
)
def test_a_copy_knows_which_knobs_were_set(copy):
    settings = copy(Settings(groups=32, warm_start=2))
    assert given(settings) == [32, None, 2]
    assert settings.regroup_every == 4


def test_a_knob_can_be_set_and_handed_back():
    assert given(replace(Settings(), groups=8)) == [8, None, None]
    assert given(Settings().changed(groups="32")) == [32, None, None]
    assert Settings(groups=8).changed(groups="auto") == Settings()
    assert replace(Settings(groups=8), groups="auto") == Settings()


def test_the_knobs_of_an_earlier_auto_run_were_left_alone():
    old = saved('{"method": "auto", "groups": 8, "regroup_every": 4, "warm_start": 5}')
    assert given(old) == given(saved(msgspec.json.encode(old))) == [None, None, None]
    assert old.changed(**as_asked(old)).changed(method="rep-sp").groups == 8
    named = saved('{"method": "rep-sp", "groups": 8, "regroup_every": 4, "warm_start": 5}')
    assert named == Settings(method="rep-sp", groups=8)


@pytest.mark.parametrize("bad", [0, "some", None, 2.5])
def test_a_bad_knob_is_refused(bad):
    with pytest.raises(InputError, match="--groups must be a whole number of at least 1, or auto"):
        Settings().changed(groups=bad)
