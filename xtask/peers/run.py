"""Times lire beside its peers, checks the answers, and rewrites the tables in the manual."""

import argparse
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
HEADER = [
    "| Work (n × d, m) | lire | Against | Their time | Speed-up | Target | Answers |",
    "|---|--:|---|--:|--:|---|---|",
]


def processor_field(name: str) -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(rf"^{name}\s*: (.*)", info.read_text() if info.exists() else "", re.MULTILINE)
    return found[1] if found else ""


def configure_blas() -> None:
    """One thread, and the right kernel: SPAMS's old OpenBLAS does not know newer processors."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    for flag, kernel in (("avx512vl", "SkylakeX"), ("avx2", "Haswell")):
        if flag in processor_field("flags").split():
            os.environ.setdefault("OPENBLAS_CORETYPE", kernel)


def conditions() -> str:
    from threadpoolctl import threadpool_info

    kernels = sorted({pool["architecture"] for pool in threadpool_info() if "architecture" in pool})
    processor = processor_field("model name") or platform.machine()
    names = ("scikit-learn", "spams-bin", "scipy", "abess")
    return (
        f"Measured by `cargo xtask bench-peers` on {processor}"
        f" ({os.cpu_count()} cores), in f64 and on one thread unless stated.\n"
        f"Peers: {', '.join(f'{name} {version(name)}' for name in names)}; "
        f"OpenBLAS kernel: {', '.join(kernels)}.\n"
        "All get the same design with column-major unit columns. A time is the best of\n"
        "repeated calls from Python, averaged over the row's problems; ours includes every check.\n"
        "The target is against the faster of SPAMS and scikit-learn. SPAMS's `omp` picks the\n"
        "column that lowers the residual most, not the one that correlates best, so its support\n"
        "may differ: it is checked to be a least-squares fit, and compared by the share of the\n"
        "planted features that it finds."
    )


def publish(name: str, mark: str, table: str) -> None:
    """Replaces what stands between a page's two marks."""
    start, end = f"<!-- {mark}:start -->", f"<!-- {mark}:end -->"
    page = (DOCS / name).read_text("utf-8")
    if start not in page and end not in page:
        page += f"\n{start}\n{end}\n"
    before, rest = page.split(start)
    (DOCS / name).write_text(f"{before}{start}\n{table}\n{end}{rest.split(end)[1]}", "utf-8")


def shown(lines: Iterable[str]) -> list[str]:
    """Prints the lines as they come."""
    printed = []
    for line in lines:
        print(line, flush=True)
        printed.append(line)
    return printed


def measure_alone(name: str, publishes: bool) -> None:
    """In a process of its own, since one table's heap would show in the next one's peaks."""
    command = [sys.executable, __file__, name, *(["--publish"] if publishes else [])]
    if status := subprocess.run(command, check=False).returncode:
        sys.exit(status)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench-peers", description=__doc__)
    parser.add_argument("rows", nargs="*", help="run only these rows, and leave the manual alone")
    parser.add_argument("--publish", action="store_true", help="put the rows' own tables in it too")
    parser.add_argument("--list", action="store_true", help="print the rows' names")
    arguments = parser.parse_args()
    configure_blas()
    import families
    import gpu
    import limits
    import penalties
    import posterior
    import signals
    import sources
    import tables as mixed
    from rows import ROWS
    from timing import Disagreement

    pages: dict[str, Mapping[str, Callable[[], Iterable[str]]]] = {
        "classes.md": {"classes": families.classes, "counts": families.counts},
        "groups.md": {"groups": families.groups},
        "penalties.md": {
            "agreement": penalties.agreement,
            "logistic-path": penalties.logistic_path,
        },
        "tables.md": {"mixed-table": mixed.mixed_table},
        "signals.md": signals.ROWS,
        "constraints.md": sources.ROWS,
        "posterior.md": {**posterior.ROWS, "posterior-growth": limits.posterior_growth},
        "limits.md": {"overruns": limits.overruns, "memory": limits.memory},
    }
    tables = {name: (page, rows[name]) for page, rows in pages.items() for name in rows}
    known = [*ROWS, *tables, *gpu.ROWS]
    if arguments.list:
        print("\n".join(known))
        return
    if unknown := set(arguments.rows).difference(known):
        parser.error(f"there is no row {min(unknown)}; the rows are {', '.join(known)}")
    timed = [name for name in arguments.rows or ROWS if name in ROWS]
    lines = shown(HEADER if timed else [])
    for name in timed:
        try:
            lines += shown(ROWS[name]())
        except Disagreement as error:
            sys.exit(f"error: the answers of row {name} disagree: {error}")
    if not arguments.rows:
        publish("performance.md", "bench-peers", "\n".join([*lines, "", conditions()]))
    for name in filter(tables.__contains__, arguments.rows or tables):
        if len(arguments.rows) != 1:
            measure_alone(name, publishes=arguments.publish or not arguments.rows)
            continue
        page, measure = tables[name]
        print()
        try:
            table = "\n".join(shown(measure()))
        except FileNotFoundError as error:
            print(f"row {name} is left out: {error}", file=sys.stderr)
            continue
        if arguments.publish:
            publish(page, name, table)
    for name in filter(gpu.ROWS.__contains__, arguments.rows):
        try:
            shown(gpu.ROWS[name]())
        except Disagreement as error:
            sys.exit(f"error: the answers of row {name} disagree: {error}")


if __name__ == "__main__":
    main()
