"""The search for a quote, against made-up updates whose true limit is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from rrm_core.planning.headroom.search import Search
from rrm_core.planning.headroom.trials import Trial

LINK_BPS = 2e9


def trial(asked_bps, got_bps):
    return Trial(asked_bps, SimpleNamespace(rate_bps=[got_bps]), True, got_bps >= asked_bps)


def searched(first_bps, gives):
    """The quote, and the rates that were asked for."""
    search, asked = Search(LINK_BPS, trial(LINK_BPS, first_bps), first_bps), []
    while (asked_bps := search.next_bps()) is not None:
        asked.append(asked_bps)
        search.record(trial(asked_bps, gives(asked_bps)))
    return search.best.asked_bps if search.best else 0.0, asked


@pytest.mark.parametrize("guessed_part", [0.5, 0.8, 1.0, 1.3, 2.0])
def test_a_sharp_limit_is_found_to_within_15_percent(guessed_part):
    for limit_bps in np.geomspace(1e6, 9e8, 30):
        quote_bps, _ = searched(guessed_part * limit_bps, lambda x, most=limit_bps: min(x, most))
        assert 0.85 * limit_bps <= quote_bps <= limit_bps


def test_a_good_guess_takes_two_updates():
    assert len(searched(1e8, lambda x: min(x, 1e8))[1]) == 2


def test_one_unlucky_refusal_does_not_hide_a_rate_that_the_terminal_has_had():
    def gives(asked_bps):
        is_unlucky = asked_bps > 0.9e8 or 0.56e8 < asked_bps < 0.6e8
        return 0.5e8 if is_unlucky else asked_bps

    quote_bps, asked = searched(1e8, gives)
    assert any(0.56e8 < each < 0.6e8 for each in asked)
    assert quote_bps >= 0.85 * 0.9e8


def test_a_terminal_that_gets_nothing_is_quoted_nothing():
    assert searched(0.0, lambda x: 0.0) == (0.0, [])
