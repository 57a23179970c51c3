"""Every judged requirement has a planted fault, every fault is caught, and no variant fails."""

import pytest
from helpers import bmscheck

from conformance.core.profile_loader import built_in_names


@pytest.mark.parametrize("profile", built_in_names())
def test_detection_matrix_is_sound(profile, tmp_path):
    done = bmscheck("selftest", profile, "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
