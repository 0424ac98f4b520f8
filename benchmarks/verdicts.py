"""False detections, power beside the max-t test, and the coverage of the effect size's interval.

Run with ``python -m benchmarks.verdicts``.
"""

from joblib import parallel_config

from benchmarks.verdicts_coverage import coverage
from benchmarks.verdicts_nulls import FIXED, LEARNING, false_positives
from benchmarks.verdicts_power import real_power, simulated_power, three_roles
from benchmarks.verdicts_sessions import options


def main() -> None:
    tables = {
        "nulls": lambda n: false_positives(FIXED, n),
        "learning": lambda n: false_positives(LEARNING, n),
        "real": lambda n: real_power(),
        "weak": lambda n: simulated_power(max(1, n // 20)),
        "three-roles": lambda n: three_roles(max(1, n // 10)),
        "coverage": lambda n: coverage(max(1, n // 4)),
    }
    chosen = options(__doc__, list(tables), sessions=2000)
    with parallel_config(n_jobs=chosen.jobs):
        for name in chosen.only:
            tables[name](chosen.sessions)


if __name__ == "__main__":
    main()
