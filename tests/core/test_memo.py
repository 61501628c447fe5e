import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from actsim.core.memo import Memo


def test_the_results_used_longest_ago_are_forgotten():
    memo = Memo(most_bytes=6, bytes_of=len)
    for key in ("aa", "bb", "cc", "aa", "dd", "far too long"):
        assert memo.get(key, key.upper) == key.upper()
    assert [key for key in ("aa", "bb", "cc", "dd", "far too long") if key in memo] == ["aa", "cc", "dd"]


def test_threads_that_want_one_result_work_it_out_once():
    memo, calls, all_here = Memo(100, len), [], threading.Barrier(8)

    def wanted(_):
        all_here.wait()
        return memo.get("key", lambda: calls.append(sum(range(10**6))) or ["result"])

    with ThreadPoolExecutor(8) as threads:
        results = list(threads.map(wanted, range(8)))
    assert len(calls) == 1 and all(each is results[0] for each in results)


def test_a_failure_is_not_remembered():
    memo = Memo(100, len)
    with pytest.raises(ZeroDivisionError):
        memo.get("key", lambda: 1 / 0)
    assert memo.get("key", lambda: "sound") == "sound"
