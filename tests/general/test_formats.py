"""Which format a path is taken for, and what is said of one that is no case."""

import pytest

from cebd import sources


@pytest.mark.parametrize("stage", ["inputs/inputs_p1", "Inputs/Inputs_p2"])
def test_a_multi_stage_genx_folder_is_recognised(tmp_path, stage):
    (tmp_path / stage).mkdir(parents=True)
    assert sources.locate(tmp_path) == (tmp_path, "genx")
