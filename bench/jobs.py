"""Whole jobs, against an earlier release in the same run. All but `proving` start Ray."""

import json
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import margin
from actors.cluster import connected
from bench.common import Options, header, row
from bench.elections import GLASGOW
from bench.proofs import sets_of
from bench.release import CURRENT, RELEASE, release
from margin.settings import Settings

TASMANIA = ("--rules", "senate", "--changes", "any")
ONE_CORE, TWO_WORKERS = ("--engine", "inline"), ("--engine", "ray", "--workers", 2)

# Both releases run this. The checkpoint lets the second call go straight to the proof.
_CPU_TIMES = """
import json, sys, tempfile, time, margin
from margin.families.warmup import warm_up
warm_up()
rules, changes, seconds, *paths = sys.argv[1:]
for path in paths:
    with tempfile.TemporaryDirectory() as folder:
        election = margin.read(path)
        settings = dict(rules=rules, changes=changes, checkpoint=folder + "/c")
        result = margin.solve(election, timeout=float(seconds), **settings)
        started = time.process_time()
        if result.stopped != "timeout":
            proved = margin.solve(election, check="on", timeout=0, **settings).proved
            print(json.dumps([path, result.seconds, time.process_time() - started, proved]))
"""


def proving(options: Options) -> None:
    """The CPU time of writing and checking proofs, against the release's search."""
    header(
        "set", "elections", f"{RELEASE}'s search, s", "its check, to that", "this check, to that"
    )
    for name, paths, rules, changes in sets_of(options):
        words = (
            "-c",
            _CPU_TIMES,
            rules,
            changes,
            options.timeout or 60,
            *(path.resolve() for path in paths),
        )
        old, new = (
            {path: rest for path, *rest in map(json.loads, code.python(*words).output.splitlines())}
            for code in (release(), CURRENT)
        )
        both = [path for path in old if path in new and new[path][2] >= old[path][2]]
        search = sum(old[path][0] for path in both)
        row(
            name,
            len(both),
            search,
            *(sum(times[path][1] for path in both) / search for times in (old, new)),
        )


def sharing(options: Options) -> None:
    """From the shell: the release on one core, against this code on two workers, with
    Ray's start.
    """
    header("work", f"{RELEASE}, s", "now, s", "times as fast")
    with tempfile.TemporaryDirectory() as folder:
        for compare in (_small_ward, _scottish_sweep, _glasgow_seats, _tasmanias_proof):
            for name, old, new in compare(options, Path(folder)):
                row(name, old, new, old / new)


Compared = Iterator[tuple[str, float, float]]


def _small_ward(options: Options, folder: Path) -> Compared:
    words = (
        "solve",
        options.files("scotland/dundee_2022_ward1.blt")[0].resolve(),
        "--rules",
        "scottish",
    )
    pairs = [[code.margin(*words).seconds for code in (release(), CURRENT)] for _ in range(7)]
    old, new = map(statistics.median, zip(*pairs, strict=True))
    yield "a small ward, checked; one process", old, new


def _scottish_sweep(options: Options, folder: Path) -> Compared:
    wards, seconds = [str(path.resolve()) for path in options.files("scotland/*2022*.blt")], []
    for name, code in (("old", release()), ("new", CURRENT)):
        config = {
            "elections": wards,
            "rules": "scottish",
            "check": "on",
            "timeout": 10,
            "workers": 2,
            "output": name,
        }
        (folder / "sweep.yaml").write_text(json.dumps(config))
        seconds.append(code.margin("sweep", folder / "sweep.yaml").seconds)
    yield f"a checked sweep of {len(wards)} wards; both on two workers", seconds[0], seconds[1]


def _glasgow_seats(options: Options, folder: Path) -> Compared:
    """Only tables that the release finishes, so that both reach the same bounds."""
    old = new = 0.0
    finished = 0
    for path in options.files(GLASGOW)[:: options.every]:
        words = (
            "seats",
            path.resolve(),
            "--check",
            "off",
            "--timeout",
            options.timeout or 60,
            "--json",
            "-",
        )
        first = release().margin(*words)
        if all(entry["exact"] for entry in json.loads(first.output)["margins"]):
            second = CURRENT.margin(*words, "--workers", 2)
            bounds = (
                sorted(
                    (entry["candidate"], entry["lower"])
                    for entry in json.loads(run.output)["margins"]
                )
                for run in (first, second)
            )
            if next(bounds) != next(bounds):
                raise SystemExit(f"{path.name}: the two tables differ")
            old, new, finished = old + first.seconds, new + second.seconds, finished + 1
    if finished:
        yield f"`seats` on {finished} of Glasgow's wards", old, new


def _tasmanias_proof(options: Options, folder: Path) -> Compared:
    """Both prove the bound of one search, which each resumes from a copy of its checkpoint."""
    file = options.statutory("senate/tas_2019.stv")[0].resolve()
    solve, saved = ("solve", file, *TASMANIA, "--checkpoint"), folder / "searched"
    release().margin(*solve, saved, *ONE_CORE, "--timeout", options.timeout or 60, "--check", "off")
    proved, verified = [], []
    for name, code, engine in (("old", release(), ONE_CORE), ("new", CURRENT, TWO_WORKERS)):
        copy, result, proof = (
            folder / f"{name}.{ending}" for ending in ("checkpoint", "json", "proof")
        )
        copy.write_bytes(saved.read_bytes())
        proved.append(
            code.margin(
                *solve, copy, *engine, "--timeout", 0, "--json", result, "--proof", proof
            ).seconds
        )
        verified.append(
            code.margin(
                "verify", file, result, "--proof", proof, *engine * (code is CURRENT)
            ).seconds
        )
    lower = " and ".join(
        f"{json.loads((folder / f'{name}.json').read_text())['proved']:,}"
        for name in ("old", "new")
    )
    yield f"Tasmania, proving {lower}", proved[0], proved[1]
    yield "Tasmania, `verify`", verified[0], verified[1]


def serial(options: Options) -> None:
    """The share of Tasmania's whole job that more workers cannot shorten, and what that allows."""
    file = options.statutory("senate/tas_2019.stv")[0]
    with (
        tempfile.TemporaryDirectory() as home,
        connected(Settings(workers=2), Path(home)),
        _actors_cpu() as used,
    ):
        started = time.process_time()
        result = margin.solve(
            file,
            rules="senate",
            changes="any",
            check="on",
            timeout=options.timeout or 240,
            engine="ray",
            workers=2,
        )
        caller = time.process_time() - started - used.get(("watcher", 0), 0.0)
    frontier, solvers = (
        sum(cpu for (name, _), cpu in used.items() if name == kind)
        for kind in ("Frontier", "Solver")
    )
    longest = result.history[0][0]  # the search for a first witness, which one solver does alone
    share = (caller + frontier + longest) / (caller + frontier + solvers)
    header(
        "caller, s",
        "frontier, s",
        "longest part, s",
        "solvers, s",
        "serial",
        "speed-up on 16",
        "on 64",
    )
    row(
        caller,
        frontier,
        longest,
        solvers,
        f"{share:.1%}",
        *(1 / (share + (1 - share) / n) for n in (16, 64)),
    )


@contextmanager
def _actors_cpu() -> Iterator[dict[tuple[str, int], float]]:
    """The CPU time of each of our actors, by kind and process, as last seen; and that of watching
    them.
    """
    import psutil  # type: ignore[import-untyped]  # Ray brings it

    used, ended = dict[tuple[str, int], float](), threading.Event()

    def watch() -> None:
        while not ended.wait(0.5):
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    title = " ".join(child.cmdline())
                    for kind in (
                        kind for kind in ("Frontier", "Solver") if f"ray::{kind}Actor" in title
                    ):
                        used[kind, child.pid] = sum(child.cpu_times()[:2])
            used["watcher", 0] = time.thread_time()

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield used
    finally:
        ended.set()
        watcher.join()
