from tests.invariants.case import Case


def table(folder, shrink):
    rows = [f"{101 + shot},{(5000 + 25 * shot) / shrink},{700 / shrink}" for shot in range(24)]
    (folder / "line.csv").write_text("\n".join(["shot,easting,northing", *rows]))


CASES = [
    Case("navigation: line.csv", files=table, differs={"reversed": "the file and not the headers places the shots"}),
]
