import warnings

import pytest

from fadsopt.errors import FadsoptWarning, collected_warnings, warn


def test_warnings_are_collected_once_at_each_level_and_still_issued():
    with pytest.warns(FadsoptWarning) as issued:
        with collected_warnings() as outer:
            warn("first")
            with collected_warnings() as inner:
                warn("second")
                warn("second")
        warn("third")
    assert (outer, inner, len(issued)) == (["first", "second"], ["second"], 4)


def test_a_hidden_warning_is_collected():
    with warnings.catch_warnings(action="ignore"), collected_warnings() as said:
        warn("hidden")
    assert said == ["hidden"]
