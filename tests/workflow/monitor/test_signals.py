"""The rule for following signals, on cases named by letters."""

import re

import pytest

from broadstreet.workflow.monitor.signals import Excess, follow


def excess(letters):
    return Excess({}, list(letters), [1] * len(letters), list(letters), range(len(letters)))


class Diary:
    def __init__(self):
        self.record = []

    def run(self, day, *clusters, disease="Flu"):
        day = f"2024-01-{day:02d}"
        signals = follow(day, disease, "scan", list(map(excess, clusters)), self.record)
        others = [signal for signal in self.record if signal.as_of != day]
        self.record = sorted(others + signals, key=lambda signal: (signal.as_of, signal.id))
        return signals


@pytest.fixture
def diary():
    return Diary()


def test_a_signal_is_new_goes_on_ends_once_and_may_come_back(diary):
    (new,), (ongoing,), (ended,) = diary.run(1, "ab"), diary.run(2, "bcd"), diary.run(3)
    assert diary.run(4) == []
    (back,) = diary.run(5, "az")
    life = [new, ongoing, ended, back]
    assert [s.status for s in life] == ["new", "ongoing", "ended", "ongoing"]
    assert {(s.id, s.first_seen) for s in life} == {(new.id, "2024-01-01")}
    assert [s.added_cases for s in life] == [("a", "b"), ("c", "d"), (), ("a", "z")]
    assert ended.last_seen == "2024-01-02"


def test_a_cluster_that_shares_no_case_is_another_signal(diary):
    (first,) = diary.run(1, "ab")
    second, ended = diary.run(2, "cd")
    assert (second.status, ended.status, ended.id) == ("new", "ended", first.id)
    assert second.id != first.id


def test_cases_that_are_alike_are_counted(diary):
    diary.run(1, "aab")
    assert diary.run(2, "aaab")[0].added_count == 1


def test_a_split_raises_no_new_alarm(diary):
    (whole,) = diary.run(1, "abcde")
    small, large = diary.run(2, "abx", "cde")
    assert large.id == whole.id != small.id
    assert (small.status, small.added_cases) == ("ongoing", ("x",))
    assert whole.id in small.note
    assert diary.run(2, "abx", "cde") == [small, large]


def test_a_merger_says_where_the_other_went(diary):
    small, large = diary.run(1, "ab", "cde")
    merged, ended = diary.run(2, "abcde")
    assert (merged.id, ended.id, ended.status) == (large.id, small.id, "ended")
    assert large.id in ended.note


def test_any_day_can_be_run_again(diary):
    days = {1: ["ab"], 2: ["bc", "xy"], 3: ["bcxy"], 4: [], 5: ["c", "y", "pq"]}
    first = {day: diary.run(day, *clusters) for day, clusters in days.items()}
    record = diary.record
    for day in (5, 2, 1, 4, 3, 3):
        assert diary.run(day, *days[day]) == first[day]
        assert diary.record == record


def test_a_missed_day_takes_the_id_that_a_later_day_gave(diary):
    (later,) = diary.run(3, "abc")
    (missed,) = diary.run(2, "ab")
    assert (missed.id, missed.status) == (later.id, "new")
    assert [signal.id for signal in diary.run(4, "abc")] == [later.id]


def test_corrected_data_withdraw_a_signal_openly_and_never_reuse_its_id(diary):
    wrong, right = diary.run(1, "ab", "cd")
    again = diary.run(1, "xy", "cd")
    assert [(s.id == wrong.id, s.id == right.id, s.status) for s in again] == [
        (False, False, "new"),
        (False, True, "new"),
        (True, False, "ended"),
    ]
    assert diary.run(1, "xy", "cd") == again


def test_ids_are_distinct_and_safe_as_file_names():
    names = ["../../x", "CON", "a/b", "a\\b", "a:b", "麻疹", "风疹", "x" * 500, "=1+1", "."]
    ids = {Diary().run(1, "ab", disease=name)[0].id for name in names}
    assert len(ids) == len(names)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9-]{1,30}20240101-[0-9a-f]{6}", each) for each in ids)
