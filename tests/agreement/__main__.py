"""The long run. From tests/: python -m agreement --minutes 10"""

import argparse
import itertools
import sys
import time
from collections import defaultdict
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait

from agreement.cases import Case, about_upkeep, long_run
from agreement.checks import CHECKS
from agreement.running import in_turn, run
from agreement.trial import Tally


def arguments():
    parser = argparse.ArgumentParser(
        prog="python -m agreement", description="Take seeded models through every command."
    )
    parser.add_argument("--minutes", type=float, default=10, help="start no model after this long")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", action="append", choices=CHECKS, metavar="CHECK", help=", ".join(CHECKS))
    parser.add_argument(
        "--turns",
        type=int,
        default=len(CHECKS),
        metavar="K",
        help="give each model only K more checks than analyze, in turn",
    )
    parser.add_argument("--model", action="append", type=Case.named, metavar="ID", help="as a disagreement names it")
    parser.add_argument("--upkeep", action="store_true", help="only models with maintenance, missions or Markov nodes")
    parser.add_argument("--skip", type=int, default=0, metavar="N", help="go on where a run of N models stopped")
    return parser.parse_args()


def tallies(trials, jobs):
    """Each trial is a case with its checks."""
    if jobs == 1:
        yield from itertools.starmap(run, trials)
        return
    with ProcessPoolExecutor(jobs) as pool:
        running = set()
        while running := running | {pool.submit(run, *each) for each in itertools.islice(trials, jobs - len(running))}:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)


def main():
    asked, total, alike = arguments(), Tally(), defaultdict(dict)
    end = time.monotonic() + 60 * asked.minutes
    cases = itertools.islice(asked.model or (about_upkeep if asked.upkeep else long_run)(asked.seed), asked.skip, None)
    cases = itertools.takewhile(lambda _: time.monotonic() < end, cases)
    trials = ((case, asked.only or in_turn(index, asked.turns)) for index, case in enumerate(cases, asked.skip))
    for tally in tallies(trials, asked.jobs):
        total.add(tally)
        for disagreement in tally.disagreements:
            like = alike[disagreement.check, disagreement.kind]
            if not like:
                print(disagreement, flush=True)
            like.setdefault(disagreement.case, disagreement.detail.strip().splitlines()[-1])
    for (check, kind), cases in sorted(alike.items()):
        print(f"\n{check}: {kind} ({len(cases)} models)")
        for case, detail in cases.items():
            print(f"  {case}  {detail}")
    for title, counts in (("Refused", total.refusals), ("Not compared", total.unspecified), ("Seconds", total.seconds)):
        print(f"\n{title}:", *(f"{count:9,.0f}  {kind}" for kind, count in counts.most_common()), sep="\n")
    print("\n" + ", ".join(f"{count:,} {what}" for what, count in total.counts.items()), end="; ")
    print(f"{total.refusals.total():,} refusals; {len(alike)} kinds of disagreement")
    return 1 if alike else 0


if __name__ == "__main__":
    sys.exit(main())
