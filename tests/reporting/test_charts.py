import json
import re
import shutil
from pathlib import Path

import pypdf
import pytest

from rtoddball import InputError, ReportOptions, cohort, export, report
from rtoddball.patients.visits import find_visits
from rtoddball.reporting.charts.writing import chart
from tests.reporting.pages import Page, table

QUICK = ReportOptions(n_permutations=200)
FIRST, SECOND = "2026-03-03_0930", "2026-03-10_0930"


@pytest.fixture
def patient(records, tmp_path):
    """A copy of the record, away from its EEG."""
    return shutil.copytree(records / "P7", tmp_path / "P7")


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def sheets(folder):
    pages = pypdf.PdfReader(folder / "report.pdf").pages
    return [" ".join(page.extract_text().split()) for page in pages]


def test_a_visits_page_is_one_sheet_that_says_who_how_and_what_without_the_eeg(patient):
    visit = patient / FIRST
    html, (sheet,) = Page(chart(visit)), sheets(visit)
    for words in (
        *("P7 · 2026-03-03 09:30", "ÅB", "propofol", "3 of 23", "−25 dB", "8 electrodes"),
        *("Result: Responds to sound", "Too little data", "trials usable", "Positive is up"),
        *("does not mean that the person cannot hear", "Signature", "not a medical device"),
    ):
        assert words in html.text
        assert words in sheet
    assert len(html.figures) == 2
    latency, amplitude = re.search(r"N1 at Cz: (\d+) ms, −([\d.]+) µV", sheet).groups()
    assert (90 < int(latency) < 112, 2 < float(amplitude) < 5) == (True, True)  # as simulated
    turned = Page(chart(visit, negative_up=True))
    assert all((turned.figures[name] != image).any() for name, image in html.figures.items())


def test_lost_data_void_findings_and_an_early_end_stand_above_the_result(patient):
    visit = patient / SECOND
    kinds = [{"code": "x", "severity": kind} for kind in ("data-loss", "voids-finding")]
    notices = ["The disk was full.", "The model saw this."]
    edit(visit / "instruction/summary.json", notices=notices, notice_codes=kinds)
    edit(visit / "instruction/summary.json", ending="stopped", as_planned=False, pauses=[60, 15])
    edit(visit / "visit.json", kind="simulated", ended=None, sound={"silent": True})
    for folder, below in ((visit, "Result:"), (patient, "Latest visit:")):
        for text in (Page(chart(folder)).text, sheets(folder)[0]):
            above = text.partition(below)[0]
            assert all(w in above for w in (*notices, "SIMULATED", "stopped early", "not finished"))
    assert all(w in sheets(visit)[0] for w in ("was skipped", "Paused 2 times, for 1:15"))


def test_answers_come_with_what_they_do_not_show(tmp_path):
    (stored,) = (Path(__file__).parents[1] / "stored").glob("patient-1/*/*/visit.json")
    visit = shutil.copytree(stored.parent, tmp_path / stored.parent.name)
    for text in (Page(chart(visit)).text, " ".join(sheets(visit))):
        assert re.search(r"Is ice cold\? Yes \(right\).*do not show that the person can comm", text)


def test_notes_stay_text_and_long_ones_go_on_to_a_sheet_with_the_patients_code(patient):
    visit, odd = patient / SECOND, "<script>**Zoë** Привет \U00013000"
    notes = [{"written": "", "text": text} for text in (odd, *["word " * 150] * 12, "The last.")]
    edit(visit / "visit.json", notes=notes)
    html, (first, *_, last) = Page(chart(visit)), sheets(visit)
    assert (odd in html.text, "script" in html.tags) == (True, False)
    assert re.search(r"<script>\*\*Zoë\*\* Привет (\[U\+13000]|\U00013000)", first)
    assert all(words in first for words in ("Signature", "Continued on the next sheet"))
    assert all(words in last for words in ("P7 · 2026-03-10", "The last."))


def test_a_patients_course_lists_each_visit_combines_them_and_names_a_stranger(patient):
    shutil.copytree(patient / SECOND, patient / "stray")
    edit(patient / "stray/visit.json", patient="P8")
    made = report(patient, out=patient)
    html, (sheet,) = Page(made.page), sheets(patient)
    for words in ("1. 2026-03-03", "2. 2026-03-10", "CRS-R 10", "Detected by visit", "of P8"):
        assert words in html.text
        assert words in sheet
    assert list(html.figures) == ["The waveforms of each visit"]
    assert html.links == ["report.pdf", f"{FIRST}/report.html", f"{SECOND}/report.html"]


def test_a_visits_chart_is_written_before_its_appendix_which_it_then_links(records, tmp_path):
    ready = []

    def progress(step, done):
        ready.append(step == "Reading" or (tmp_path / "report.pdf").exists())

    made = report(records / "P7" / SECOND, out=tmp_path, options=QUICK, progress=progress)
    assert all(ready)
    assert "instruction/report.html" in Page(made.page).links
    step = Page(tmp_path / "instruction/report.html").text
    assert all(words in step for words in ("P7", "one step of a visit", "Topographic analysis"))
    assert (tmp_path / "instruction/report_erp.tsv").exists()


def test_another_persons_session_in_a_visit_is_refused(patient):
    shutil.rmtree(patient / FIRST / "instruction")
    shutil.copytree(patient / SECOND / "instruction", patient / FIRST / "instruction")
    with pytest.raises(InputError, match="perhaps another person's"):
        chart(patient)


def test_a_step_that_has_gone_is_named_and_hides_nothing_else(records, tmp_path):
    ward = shutil.copytree(records.parent, tmp_path / "ward") / "records"
    shutil.rmtree(gone := ward / "P7" / FIRST / "instruction")
    for folder, below in ((gone.parent, "Result:"), (ward / "P7", "Latest visit:")):
        assert f"{gone} is GONE" in Page(chart(folder)).text.partition(below)[0]
    exported = export(ward / "P7", to="edf", out=tmp_path / "edf")
    assert len(exported.files) == 2 and exported.notices[0].code == "gone"
    made = cohort(ward, out=tmp_path / "group", options=QUICK)
    assert made.computed == ("P7 2026-03-10 09:30:00",)
    assert "instruction" in made.failed["P7 2026-03-03 09:30:00"]


@pytest.mark.parametrize("other", ["", SECOND, f"{SECOND}/instruction"])
def test_a_folder_of_the_records_takes_no_other_folders_report(cli, patient, other):
    for words in (["--chart-only"], []):
        status, printed = cli("report", patient / FIRST, *words, "--out", patient / other)
        assert status == 2 and "only its own report" in printed
    assert not list(patient.rglob("report.*"))


def test_a_visit_takes_no_stray_session(cli, records, patient):
    status, printed = cli("score", records.parent / "3-sound_raw.fif", "--out", patient / FIRST)
    assert status == 2 and "is a patient's visit" in printed
    shutil.copy(patient / FIRST / "sound/summary.json", patient)
    assert all(words in Page(chart(patient)).text for words in ("Latest visit", "part of no visit"))


def test_one_of_several_sessions_is_never_picked_in_silence(records, tmp_path, cli):
    first = shutil.copytree(Path(__file__).parents[1] / "stored/session-1", tmp_path / "bed3")
    shutil.copytree(records / "P7" / FIRST / "sound", first / "2-monitor")
    assert cli("report", first, "--chart-only")[0] == 0
    assert "first session alone" in sheets(first)[0]
    assert "'2-monitor'" in sheets(first)[0]
    for folder, message in ((tmp_path, "Name one of its sessions"), (records, "one patient's")):
        status, printed = cli("report", folder)
        assert (status, message in printed) == (2, True)


def test_a_patient_is_exported_under_their_code_and_to_bids_with_no_date(records, tmp_path):
    edfs = export(records / "P7", to="edf", out=tmp_path / "edf").files
    assert [path.name for path in edfs[1:]] == [
        f"P7_2026-03-{day}_093000_instruction.edf" for day in ("03", "10")
    ]
    assert re.search(b"P7 .*03-MAR-2026", edfs[0].read_bytes()[:256])
    shared = export(records / "P7", to="bids", out=tmp_path / "bids").files
    assert shared[-1].name == "sub-P7_ses-02_task-oddball_run-01_eeg.vhdr"
    texts = (path for path in tmp_path.glob("bids/**/*.*") if path.suffix != ".eeg")
    assert not [path for path in texts if re.search(b"2026-?03", path.read_bytes())]


def test_a_cohort_takes_the_records_as_they_are_and_leaves_out_practice(records, tmp_path):
    ward = shutil.copytree(records.parent, tmp_path / "ward") / "records"
    practice = shutil.copytree(ward / "P7" / SECOND, ward / "SIMULATED-hearing" / SECOND)
    edit(practice / "visit.json", patient="SIMULATED-hearing", kind="simulated")
    visits = find_visits([ward], task="sound")
    made = cohort(visits, out=tmp_path / "group", options=QUICK)
    assert (made.computed, list(made.failed)) == (
        ("P7 2026-03-03 09:30:00",),
        ["P7 2026-03-10 09:30:00"],
    )
    rows = table(tmp_path / "group/cohort_verdicts.tsv")
    assert [(row["crs_r"], row["notices-change"]) for row in rows] == [
        ("3", "too little data"),
        ("10", "not tested"),
    ]
    assert "People at each level" in Page(made.page).text


def test_no_peak_is_named_for_a_response_that_lies_at_another_time(patient):
    for path in (patient / FIRST).glob("*/summary.json"):
        differences = json.loads(path.read_text())["differences"]
        differences["responds-to-stimulus"]["latencies"] = [0.35, 0.41]
        edit(path, differences=differences)
    text = Page(chart(patient / FIRST)).text
    assert ("outside the N1's usual time" in text, "N1 at Cz" in text) == (True, False)
