"""What pdfLaTeX makes of the tables. It reports a line wider than the page as an overfull box."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from tests.studies import ROOT
from truncmil_cli.analysis.records import ErrorRow, Fit, ResultWarning
from truncmil_cli.report import latex, tables
from truncmil_cli.report.marks import Marks

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")


def log_of(body, folder):
    (folder / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    outcome = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=folder, capture_output=True, input=b""
    )
    assert outcome.returncode == 0, outcome.stdout.decode(errors="replace")
    return (folder / "a.log").read_text("latin-1")


def test_the_committed_tables_fit_the_page(tmp_path):
    body = "\n\n".join(path.read_text("ascii") for path in ROOT.glob("results/*/*.tex"))
    assert r"Overfull \hbox" not in log_of(body, tmp_path)


def test_every_set_of_columns_fits_the_page(tmp_path):
    label = "Erdős, Przybyłowicz, Dębski, Đurić, Ştefănescu and Œ, " * 3
    fit = Fit(label, "L1", -0.5, -0.6, -0.4, "too small to tell from zero at 10 of 12 steps")
    row = ErrorRow(label, "L1", 2**-13, 1.2e-5, 1.1e-5, 1.3e-5, -0.25, 1.15, 0.0012, 0, 1e-4)
    marks = Marks(tuple(ResultWarning(code, "") for code in ("long_step", "heavy_tails")))
    rows = [
        replace(row, nonfinite_paths=lost, backstop_fraction=backstop)
        for lost in (0, 10_000)
        for backstop in (None, 0.0012)
    ]
    found = [tables.error_table(fit, [each], marks) for each in rows]
    assert sorted(len(table.header) for table in found) == [6, 7, 8, 9]
    body = latex.as_latex(found)
    assert "U+" not in body
    assert r"Overfull \hbox" not in log_of(body, tmp_path)
