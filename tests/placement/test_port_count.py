import numpy as np
import pytest

import fadsopt
from fadsopt.placement.port_count import min_gain_range, recommend


def test_the_sweep_follows_its_own_definitions(reference):
    case = fadsopt.load_case(reference, goals={"alpha_deg": 0.045, "beta_deg": 0.045})
    sweep = fadsopt.sweep_ports(case, first=2, last=6, generations=5)
    blank, *rows = sweep.counts
    assert blank["score"] is None
    assert "3 to" in blank["note"]
    scores = np.array([row["score"] for row in rows])
    gains = 100 * (1 - scores[1:] / scores[:-1])
    assert [row["gain_percent"] for row in rows] == [None, *map(pytest.approx, gains)]
    assert sweep.recommended == 3 + np.argmax(gains < 10)
    assert rows[0]["trend"] == pytest.approx(scores[-1] * 2**0.5)
    met = {
        n: np.any(np.all(3 * o.front.objectives <= [0.045, 0.045, 2], 1))
        for n, o in sweep.optima.items()
    }
    assert not met[3]
    assert sweep.fewest_meeting_goals == min(n for n in met if met[n])


def test_no_count_is_recommended_while_gains_stay_high():
    rows = [{"ports": 3, "gain_percent": None}, {"ports": 4, "gain_percent": 14.0}]
    assert recommend(rows, 10) is None
    assert recommend(rows, 15) == 3


def test_the_range_of_least_gains_is_just_where_the_count_holds():
    gains = {3: None, 4: 14.0, 5: 11.0, 6: 12.0, 7: 6.0, 8: 7.0}
    rows = [{"ports": count, "gain_percent": gain} for count, gain in gains.items()]
    assert min_gain_range(rows, recommend(rows, 10)) == (6, 11)
    assert [recommend(rows, least) for least in (6, 6.01, 11, 11.01)] == [None, 6, 6, 4]
