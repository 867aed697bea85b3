import decimal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import standby as sb
from standby.base import registry
from standby.base.budget import finishes_within
from standby.base.digits import with_error
from standby.extend import caught_warnings, warn


def test_our_warnings_and_other_libraries_go_to_the_innermost_block_that_wants_them():
    with caught_warnings() as outer, caught_warnings(sb.AccuracyWarning) as inner:
        warn("rough")
        warn("odd", sb.ModelWarning)
        warnings.warn("a plugin's own", sb.AccuracyWarning, stacklevel=1)
        with np.errstate(divide="warn"):
            np.log(np.zeros(1))
    assert inner == [("rough", sb.AccuracyWarning), ("a plugin's own", sb.AccuracyWarning)]
    assert outer == [("odd", sb.ModelWarning), ("divide by zero encountered in log", RuntimeWarning)]


def test_what_no_block_wants_is_shown():
    with pytest.warns(sb.ModelWarning, match="odd"), caught_warnings(sb.AccuracyWarning):
        warnings.warn("odd", sb.ModelWarning, stacklevel=1)


def test_threads_that_overlap_keep_their_own_warnings_and_leave_the_filters():
    before, together = list(warnings.filters), threading.Barrier(3, timeout=60)

    def catching(text):
        with caught_warnings() as caught:
            together.wait()
            warnings.warn(text, stacklevel=1)
            together.wait()
        return caught

    with ThreadPoolExecutor(2) as threads:
        results = threads.map(catching, "ab")
        together.wait()
        # The tests turn warnings into errors, and a bystander's must still be one.
        with pytest.raises(UserWarning, match="mine"):
            warnings.warn("mine", stacklevel=1)
        together.wait()
    assert list(results) == [[("a", UserWarning)], [("b", UserWarning)]]
    assert warnings.filters == before


def test_work_under_a_budget_warns_to_its_caller():
    with caught_warnings() as caught:
        assert finishes_within(60, lambda: warn("rough"))
    assert caught == [("rough", sb.AccuracyWarning)]


def test_a_solver_stays_off_until_the_last_of_overlapping_blocks_ends():
    first, second = sb.switch_off("markov"), sb.switch_off("markov")
    first.close()
    assert registry.switched_off() == {"markov"}
    second.close()
    assert not registry.switched_off()


def test_digits_do_not_depend_on_the_users_decimal_context():
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN):
        assert with_error(1395.0678, 0.123) == "1395.07 ± 0.13"
