"""Single-trial accuracy on real recordings, beside the usual decoders.

python -m benchmarks.accuracy [--only PART]...
"""

import argparse
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks import accuracy_studies as studies
from benchmarks.accuracy_peers import PEERS, USUAL, auc_of, cut_case, estimator_auc, settings_of
from benchmarks.accuracy_studies import print_table, trained
from benchmarks.data import Case, cases
from rtoddball.engine.preprocessing import Preprocessing
from rtoddball.session.offline import score
from rtoddball.session.training import train


def compare(case: Case) -> dict[str, float]:
    """Return the product's AUC and each peer's, on its usual epochs and (*) on the product's."""
    mixture = train(case.train, replace(settings_of(case), decoder="mixture"))
    row = {
        "rtoddball": auc_of(trained(case).trials),
        "Mixture alone": auc_of(score(case.test, model=mixture).trials),
    }
    for mark, preprocessing in (("", USUAL), ("*", Preprocessing())):
        trials = cut_case(case, preprocessing)
        row |= {name + mark: estimator_auc(peer(), *trials) for name, peer in PEERS.items()}
    return row


def peers() -> None:
    """Compare with the peers."""
    rows = {case.name: compare(case) for case in cases()}
    print_table("AUC over every test trial (*: on rtoddball's epochs)", rows)
    aucs = np.array([list(row.values()) for row in rows.values()])
    ours, theirs = aucs[:, 0], aucs[:, 1:]
    leads = ours - theirs.max(axis=1)
    print(f"Mean AUC {ours.mean():.3f} (target: 0.805)")
    print(f"Lead over the best peer's mean {ours.mean() - theirs.mean(axis=0).max():+.3f} (+0.02)")
    print(
        f"Least lead over a case's best peer {leads.min():+.3f} (-0.02), "
        f"on {list(rows)[leads.argmin()]}"
    )


PARTS: dict[str, Callable[[], None]] = {
    "peers": peers,
    "parts": studies.parts,
    "days": studies.days,
    "probabilities": studies.probabilities,
    "people": studies.people,
    "learning": studies.learning,
    "minutes": studies.minutes,
    "ocular": studies.ocular,
    "chance": studies.chance,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    for name in parser.parse_args().only or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main()
