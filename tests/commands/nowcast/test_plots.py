import numpy as np
import report_files as files
from report_files import date
from series_figures import entries, line, outcome_of, title_of

REPORTS = files.cells(np.full(60, 100))


def heights(axes, label):
    return [bar.get_height() for bar in next(bars for bars in axes.containers if bars.get_label() == label)]


def test_the_bars_are_what_is_known_and_what_is_to_come(tmp_path):
    outcome = outcome_of("nowcast", files.scenario(tmp_path, REPORTS))
    figure, table = outcome.figures["nowcast"](), outcome.tables["nowcast"]
    (counts, delay), median = figure.axes, table["quantile"] == 0.5
    assert heights(counts, "Reported")[-4:] == table["observed"][median].tolist()
    assert heights(counts, "Still to come (median)") == (table["value"] - table["observed"])[median].tolist()
    np.testing.assert_array_equal(delay.lines[0].get_ydata(), outcome.tables["delay"]["share_reported"])
    assert str(date(59)) in title_of(figure) and "As reported since" not in entries(counts.get_legend())


def test_a_replay_is_shown_beside_what_came(tmp_path):
    section = {"from": str(date(40)), "through": str(date(50))}
    figures = outcome_of("nowcast", files.scenario(tmp_path, REPORTS, nowcast=section)).figures
    (axes,) = figures["replay"]().axes
    assert line(axes, "As reported since").get_ydata().tolist() == REPORTS[40:51].sum(axis=1).tolist()
    assert line(axes, "Reported at the time").get_ydata().tolist() == REPORTS[40:51, 0].tolist()
    assert len(figures["nowcast"]().axes[1].lines) == 2


def test_the_plot_of_r_tells_reports_from_the_nowcast_and_from_days_left_out(tmp_path):
    scenario = files.scenario(tmp_path, REPORTS, rt={"method": "ratio", "cases": "cases"})
    cases = outcome_of("rt", scenario).figures["rt"]().axes[0]
    assert entries(cases.get_legend()) == ["Reported", "Nowcast, with its 95% interval"]
    scenario["data"]["cases"]["incomplete"] = 2
    cases = outcome_of("rt", scenario | {"nowcast": False}).figures["rt"]().axes[0]
    assert heights(cases, "Left out as incomplete") == [REPORTS[58, :2].sum(), REPORTS[59, 0]]
