"""Fills corpus/ with valid files for each fuzz target to start from."""

import gzip
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
FIXTURES = ("crates/lire-io/tests/fixtures", "tests/fixtures/models")
SUFFIXES = {
    "numpy": ".npy .npz",
    "matlab": ".mat",
    "market": ".mtx",
    "workbook": ".xlsx .xlsb .xls .ods",
    "columnar": ".parquet .arrow .arrows .feather",
    "model": ".json",
}
TARGETS = {suffix: target for target, listed in SUFFIXES.items() for suffix in listed.split()}
TABLES = [
    b'Trial\n\n"","a","b ""x""",y\r\n"1",1.5,NA,3\r\n"2",-2e3,"1,234.5",TRUE\r\nTotal,1,2,3\r\n',
    b"sep=;\nid;a;b;\n;kg;m;\n0;1,5;(2,5);\n1;1.234,5;3-;\n2;#N/A;\xe2\x88\x921;\n",
    b"# a b\n 1D-3  (1+2j)\n2\t3-4i\n# 1 2\n",
    b"900,902,904,906,908\n.1,.2,.3,.2,.1\n.2,.3,.1,.5,.4\n.3,.1,.2,.4,.6\n",
    b"a\tb\nx\t1\t2\ny\t3\t4\n",
    b"id,soil,rain,y\nA1,clay,12,yes\nA2,sand,,no\n#3,clay,7,no\nA4,\xe9t\xe9,9,yes\n",
    b"0,5\n-1,25\n3\n",
    "a|b\n1|2\n".encode("utf-16"),
    gzip.compress(b"1,2\n3,4\n", mtime=0),
]


def write(target: str, name: str, content: bytes) -> None:
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)


def unzipped(path: Path) -> bytes:
    """The form that `archive` in src/lib.rs zips again."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if "theme" not in name]
        return b"".join(b"@@%s@@%s" % (name.encode(), archive.read(name)) for name in names)


for number, table in enumerate(TABLES):
    write("text", f"table-{number}", table)
for fixture in (path for folder in FIXTURES for path in (HERE.parent / folder).rglob("*")):
    if fixture.suffix in TARGETS:
        write(TARGETS[fixture.suffix], fixture.name, fixture.read_bytes())
        if zipfile.is_zipfile(fixture):
            write(TARGETS[fixture.suffix], f"unzipped-{fixture.name}", unzipped(fixture))
