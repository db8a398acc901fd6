import numpy as np
import pytest

from epirun.commands.rt.methods.ratio import by_ratio


# The RKI's 4-day value comes from means that were rounded first.
@pytest.mark.parametrize(("window", "tolerance"), [(4, 0.006), (7, 0.0051)])
def test_it_equals_the_rki_on_the_same_dates(column, series, said, window, tolerance):
    cases = series(column("rki/Nowcast_R_2021-03-16.csv", "PS_COVID_Faelle"))
    published = column("rki/Nowcast_R_2021-03-16.csv", f"PS_{window}_Tage_R_Wert")
    estimate = by_ratio(cases, window, 4, said.append)
    assert estimate.columns["Rt"] == pytest.approx(published[estimate.days - cases.days[0]], abs=tolerance)
    assert len(estimate.days) == len(cases.days) - window - 3


def test_it_recovers_r_when_the_serial_interval_is_the_lag(series, said):
    cases = 100 * 1.3 ** (np.arange(40) / 5)
    assert by_ratio(series(cases), 7, 5, said.append).columns["Rt"] == pytest.approx(1.3)


def test_steady_weekly_counts_give_1(series, said):
    assert by_ratio(series([700] * 10, span=7), 7, 4, said.append).columns["Rt"] == pytest.approx(1)


@pytest.mark.parametrize("cases", [[5] + [0] * 60, [0] * 30 + [50] * 3])
def test_nothing_is_divided_by_zero(series, said, cases):
    assert np.isnan(by_ratio(series(cases), 7, 4, said.append).columns["Rt"]).all()
    assert "too little data" in said[0]
