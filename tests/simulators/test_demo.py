import json
import re
import time

import psutil
from sklearn.metrics import roc_auc_score

from rtoddball.models import SYNTHETIC
from rtoddball.session.offline import score
from rtoddball.simulators import simulate
from rtoddball.streams.diagnosis import diagnose_streams
from rtoddball.streams.lsl import load_pylsl
from tests.simulators.inlets import inlet_for, pull


def wait_until_gone(name):
    deadline = time.monotonic() + 60
    while any(found.stream.name.startswith(name) for found in diagnose_streams(seconds=0)):
        assert time.monotonic() < deadline, "the subject is still streaming"


def test_the_shipped_model_finds_the_subject_as_hard_as_a_person():
    trials = score([simulate(seed=seed) for seed in (1, 2)], model=SYNTHETIC).trials
    pair = [trial for trial in trials if trial.role != "distractor"]
    assert 0.77 < roc_auc_score([t.role == "target" for t in pair], [t.score for t in pair]) < 0.88


def read_first(demo, seconds):
    """Be another program, which starts the demo's subject while the demo is held up."""
    pylsl, process = load_pylsl(), psutil.Process(demo.pid)
    eeg = pylsl.resolve_bypred("starts-with(name, 'demo-') and type = 'EEG'", timeout=60)[0]
    process.suspend()
    inlets = inlet_for(eeg.name()), inlet_for(f"{eeg.name()}-markers")
    pull(inlets[0], round(seconds * eeg.nominal_srate()))
    process.resume()


def test_the_demo_reaches_a_verdict_though_read_first_and_leaves_nothing_running(spawn, tmp_path):
    demo = spawn("-m", "rtoddball", "demo", "--headless", "--out", "out", cwd=tmp_path)
    read_first(demo, 15)
    printed = demo.communicate(timeout=300)[0]
    assert demo.returncode == 0, printed
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["findings"]["target-standard"]["verdict"] == "detected"
    assert "follows-instruction" in summary["findings"]
    assert "simulated" in printed
    wait_until_gone(summary["settings"]["eeg"])


def test_the_subject_goes_when_the_demo_is_killed(spawn):
    demo = spawn("-u", "-m", "rtoddball", "demo", "--headless")
    name = next(found[0] for line in demo.stdout if (found := re.search(r"demo-\w+", line)))
    demo.kill()
    wait_until_gone(name)


def test_the_demo_refuses_a_subject_that_does_not_exist(cli):
    status, printed = cli("demo", "--headless", "--subject", "asleep")
    assert (status, "attentive, passive, hearing" in printed) == (2, True)
