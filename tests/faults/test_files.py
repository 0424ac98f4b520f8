import re

import pytest


def test_everything_before_the_cut_in_an_xdf_file_is_read(filed):
    outcome = filed(".xdf", "cut-short")
    assert outcome.summary.seconds == pytest.approx(0.7 * 29, abs=0.1)
    assert re.search(r"cut short.* 20\.3 s", outcome.said)
    outcome.clean = [trial for trial in outcome.clean if trial.onset < 20]
    outcome.assert_right()


@pytest.mark.parametrize("fault", ["unnamed-marker-column", "late-marker-column"])
def test_a_marker_column_without_a_header_is_read(filed, tmp_path, fault):
    filed(".csv", fault, standard="1", target="2", distractor="3").assert_right()
    lines = (tmp_path / "faulty.csv").read_text().splitlines()
    widths = [lines[row].count(",") + 1 for row in (0, 1, -1)]
    assert widths == [33, 33 if fault == "late-marker-column" else 34, 34]
