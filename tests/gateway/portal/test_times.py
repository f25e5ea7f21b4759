from datetime import UTC, datetime

import pytest

from gateway.portal import times


def test_yesterday_is_by_the_persons_calendar_across_a_change_of_clocks():
    at, now = datetime(2026, 3, 28, 22, 30, tzinfo=UTC), datetime(2026, 3, 29, 22, 30, tzinfo=UTC)
    assert times.when(at, "Europe/London", now) == "yesterday at 22:30"
    assert times.when(at, "Europe/Paris", now) == "Sat 28 Mar at 23:30"
    assert times.when(at, "Asia/Tokyo", now.replace(year=2027)) == "29 Mar 2026 at 07:30"


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(1, "1 second"), (119, "119 seconds"), (7199, "119 minutes"), (47 * 3600, "47 hours"), (3e5, "3 days")],
)
def test_a_span_is_in_a_unit_that_loses_little(seconds, words):
    assert times.span(seconds) == words
