"""Times lire beside its peers, checks the answers, and rewrites the table in the manual."""

import argparse
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/performance.md"
START, END = "<!-- bench-peers:start -->", "<!-- bench-peers:end -->"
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
        "All get the same Gaussian design with column-major unit columns. A time is the best of\n"
        "repeated calls from Python, averaged over the row's problems; ours includes every check.\n"
        "The target is against the faster of SPAMS and scikit-learn. SPAMS's `omp` picks the\n"
        "column that lowers the residual most, not the one that correlates best, so its support\n"
        "may differ: it is checked to be a least-squares fit, and compared by the share of the\n"
        "planted features that it finds."
    )


def publish(table: str) -> None:
    page = PAGE.read_text("utf-8") if PAGE.exists() else "# Performance\n"
    if START not in page and END not in page:
        page += f"\n{START}\n{END}\n"
    before, rest = page.split(START)
    PAGE.write_text(f"{before}{START}\n{table}\n{END}{rest.split(END)[1]}", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench-peers", description=__doc__)
    parser.add_argument("rows", nargs="*", help="run only these rows, and leave the manual alone")
    parser.add_argument("--list", action="store_true", help="print the rows' names")
    arguments = parser.parse_args()
    configure_blas()
    from rows import ROWS
    from timing import Disagreement

    if arguments.list:
        print("\n".join(ROWS))
        return
    if unknown := set(arguments.rows).difference(ROWS):
        parser.error(f"there is no row {min(unknown)}; the rows are {', '.join(ROWS)}")
    lines = list(HEADER)
    print(*lines, sep="\n")
    for name in arguments.rows or ROWS:
        try:
            new = ROWS[name]()
        except Disagreement as error:
            sys.exit(f"error: the answers of row {name} disagree: {error}")
        print(*new, sep="\n", flush=True)
        lines += new
    if not arguments.rows:
        publish("\n".join([*lines, "", conditions()]))


if __name__ == "__main__":
    main()
