import argparse
import sys
from pathlib import Path

from bench import (
    ablation,
    act,
    audit_risk,
    audit_state,
    audits,
    cluster,
    comparisons,
    costs,
    councils,
    elections,
    jobs,
    laws,
    meek,
    proofs,
    reach,
    restrictions,
    seats,
)
from bench.common import Options
from margin.families.warmup import warm_up

TABLES = {
    function.__name__: function
    for function in (
        elections.paper,
        elections.large,
        elections.scotland,
        elections.changes,
        laws.wards,
        laws.councils,
        laws.ivote,
        laws.statutes,
        reach.seats,
        reach.states,
        reach.senate,
        reach.hard,
        meek.meek,
        act.act,
        councils.control,
        restrictions.keep_first,
        audits.audits,
        audit_risk.audit_risk,
        audit_state.audit_state,
        seats.glasgow,
        seats.coverage,
        seats.tasmania,
        proofs.proofs,
        proofs.reference,
        jobs.proving,
        jobs.sharing,
        jobs.serial,
        comparisons.baseline,
        comparisons.published,
        comparisons.solvers,
        ablation.ablation,
        costs.startup,
        costs.ballots,
        costs.loading,
        cluster.workers,
        cluster.frontier,
    )
}


def main() -> None:
    listing = "\n".join(
        f"  {name:<10} {(function.__doc__ or '').splitlines()[0]}"
        for name, function in TABLES.items()
    )
    parser = argparse.ArgumentParser(
        "python -m bench", epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("table", choices=TABLES, metavar="TABLE")
    parser.add_argument(
        "--data", type=Path, default=Path("../shared/elections"), help="the real elections"
    )
    parser.add_argument(
        "--timeout", type=float, help="seconds for each search, in place of the table's own"
    )
    parser.add_argument(
        "--jobs", type=int, default=1, help="searches at a time, in the tables of many"
    )
    parser.add_argument(
        "--every", type=int, default=1, help="take each so many of the wards, or of the councils"
    )
    arguments = parser.parse_args()
    warm_up()
    TABLES[arguments.table](
        Options(arguments.data, arguments.timeout, arguments.jobs, arguments.every)
    )


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    main()
