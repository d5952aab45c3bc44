"""Fits small random models, and judges every family that ships by brute force at fresh parameters.

    python benchmarks/random_fits.py [--first 0] [--count 100]
    python benchmarks/random_fits.py --show SEED

The models and the judge are in tests/random_models.py. The exit status is 1 if a family is invalid or a fit
ends in a traceback. With --show it prints one model as a file, with its grid.
"""

import argparse
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

import tighten

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from random_models import RandomModel, judge

FIT = {"max_cases": 20, "proof_time_limit": 10, "search_time_limit": 30, "time_limit": 10, "jobs": 1}
DRAWS = 150


def run(model: RandomModel) -> Counter[str]:
    try:
        report = tighten.fit(model.function(), model.grid, cache=False, **FIT)
    except (tighten.InputError, tighten.LimitError) as error:
        print(f"    refused: {error}")
        return Counter(refused=1)
    judged, wrong = judge(model, report.module(), DRAWS)
    for record in report.families:
        if how := wrong.get(record.family.name):
            print(f"    INVALID {record.family}\n    {how}")
    proved = [record for record in report.families if record.proof and record.proof.status == "proved"]
    return Counter(
        {
            "with families": int(bool(report.families)),
            "families": len(report.families),
            "proved": len(proved),
            "judged": len(judged),
            "judgements": judged.total(),
            "invalid": len(wrong),
        }
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--show", type=int, metavar="SEED")
    args = parser.parse_args()
    if args.show is not None:
        model = RandomModel.draw(args.show)
        print("#", *(f"'{key}={text}'" for key, text in model.grid.items()), f"\n{model.source}")
        return 0
    total = Counter({"invalid": 0, "tracebacks": 0})
    for seed in range(args.first, args.first + args.count):
        started = time.monotonic()
        try:
            found = run(RandomModel.draw(seed))
        except Exception:
            traceback.print_exc(file=sys.stdout)
            found = Counter(tracebacks=1)
        total.update(found)
        print(f"seed {seed}, {time.monotonic() - started:.1f} s: {dict(+found)}", flush=True)
    print(f"{args.count} models: {dict(total)}")
    return int(bool(total["invalid"] or total["tracebacks"]))


if __name__ == "__main__":
    sys.exit(main())
