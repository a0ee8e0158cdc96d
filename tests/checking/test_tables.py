import pytest

import exactfluid as ef

QUEUE = ef.load("figure-1-mm1")
CLEAN = "x,tail\n0.5,0.90697\n10,0.58193\n200,9.6727e-4\n"


def grade(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return ef.check_table(QUEUE, "sf", tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("value", "rtol", "verdict", "digits"),
    [
        ("0.58193", None, "agrees", 5),
        ("0.58192", None, "agrees", 5),
        ("0.58194", None, "refuted", 4),
        ("0.581928415403", None, "agrees", 12),
        (0.5819284154035, "1e-12", "agrees", 12),
        ("0.5819284154100000", "1e-12", "refuted", 10),
        ("0", None, "refuted", 0),
        ("7/12", None, "refuted", 2),
    ],
)
def test_a_row_is_graded(value, rtol, verdict, digits):
    (row,) = ef.check_table(QUEUE, "sf", [(10, value)], rtol=rtol).rows
    assert (row["verdict"], row["correct_digits"]) == (verdict, digits)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-16"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        ("Table 2 (débit), from 2015\n\n" + CLEAN.replace("\n10", "\n,\n\n10"), "cp1252"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "\t").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "   ").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "  ").replace("0.5 ", "1 / 2 "), "utf-8"),
        (CLEAN.replace(",", ", ").replace("e-4", " × 10^−4"), "utf-8"),
        (CLEAN.replace("e-4", "×10⁻⁴").replace("\n10,", "\n10¹,").replace("0.5,", "½,"), "utf-8"),
        ("".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.split()), "utf-8"),
        ("model,mm1\nload,0.96\n" + CLEAN, "utf-8"),
        (CLEAN.replace("x,tail", "at,value,status").replace("\n", ",ok\n").replace("status,ok", "status"), "utf-8"),
        ("```\n" + CLEAN.replace("200", "２００") + "```\n", "utf-8"),
        ('"0,5","0,90697"\n10,"0,58193"\n200,"9,6727E-4"\n', "utf-8"),
        (CLEAN.replace(",", " & $").replace("\n", "$ \\\\\n").replace("e-4", r"\times 10^{-4}"), "utf-8"),
        (
            "| x | y |\n|---|---|\n" + "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.split()[1:]),
            "utf-8",
        ),
    ],
    ids=range(16),
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    clean = grade(tmp_path, CLEAN)
    assert len(clean.rows) == 3 and grade(tmp_path, text, encoding) == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,0,87\n10,0,58\n", "line 1: .*semicolons"),
        ("1.000;0,5\n", "ambiguous"),
        (CLEAN + "300,n/a\n", "line 5"),
        ("words\n", "no row"),
        ("x = 1 0.9\n10 0.58\n", "line 1"),
        ("1*,0.9*\n10,0.58\n", "line 1"),
        ("x,tail\nn/a,0.9\n1,0.870971\n", "line 2"),
        ("1,000\t2E-73\n", "ambiguous"),
        ("x,tail\n#DIV/0!,0.9\n1,0.870971\n", "line 2"),
        ("quantity,at,value\nsf.,1,0.9\nsf,1,0.87\n", "line 2: unknown quantity"),
        ("x=1, 0.1\n10, 0.58\n", "line 1"),
    ],
)
def test_what_is_ambiguous_names_the_cause(tmp_path, text, cause):
    with pytest.raises(ef.InputError, match=cause):
        grade(tmp_path, text)


@pytest.mark.parametrize(
    ("model", "flags", "quantity", "rows"),
    [
        ("tandem", ["--sf", "1/3", 2, "--mean"], "sf", 6),
        ("figure-1-mm1", ["--sf", "1e9"], "sf", 1),
        ("on-off", ["--joint", 1], "joint", 6),
        ("four-classes", [], "on-time", 4),
        ("finite-buffer", ["--loss", "--decay", "--delay-sf", 1], "loss", 1),
        ("markov-drain", ["--delay-moment", 1, 2], "delay-moment:2", 1),
    ],
)
def test_our_own_csv_reads_back(run, tmp_path, model, flags, quantity, rows):
    run("solve", model, *flags, "--format", "csv", "--provenance", "--output", tmp_path / "own.csv")
    outcome = run("check", model, quantity, "--table", tmp_path / "own.csv", "--format", "json")
    assert (outcome.status, [row["correct_digits"] for row in outcome.json["rows"]]) == (0, [30] * rows)


@pytest.mark.parametrize(
    ("at", "value", "verdict"), [(200, "0.99", "agrees"), (1000, "0.9999", "agrees"), (200, "0.98", "refuted")]
)
def test_a_value_that_is_cut_just_below_one(at, value, verdict):
    assert ef.check_table(ef.load("figure-2-mm1"), "cdf", [(at, value)]).verdict == verdict


def test_no_row_of_a_latex_table_is_lost(tmp_path):
    text = r"""\begin{tabular}{cc} \toprule
        $x$ & $P(Q > x)$ \\ \midrule
        \textbf{$10^{-3}$} & \num{0.1} \\
        \hline\noalign{\smallskip} 1 & 0.9999 \\ \hline
        200 & $9.7 \times 10^{-4}$ \\ \bottomrule
        \end{tabular}} \caption{Values of $P_{1}$}"""
    found = [(row["at"], row["verdict"]) for row in grade(tmp_path, text).rows]
    assert found == [("0.001", "refuted"), ("1", "refuted"), ("200", "agrees")]


@pytest.mark.parametrize(
    ("model", "value", "right"), [("finite-buffer", "inf", True), ("finite-buffer", 9, False), ("markov", "inf", False)]
)
def test_infinite_values(model, value, right):
    assert bool(ef.check_table(ef.load(model), "decay", [(None, value)])) == right


def test_a_sweep_is_graded_at_its_own_parameters(run, tmp_path):
    path, varied = tmp_path / "grid.csv", ("--vary", "source.arrival=0.2,0.3,0.9", "--vary", "source.servers=1,inf")
    run("sweep", "figure-2-mm1", *varied, "--sf", 1, "--provenance", "--workers", 1, "--output", path)
    assert run("check", "figure-2-mm1", "sf", "--table", path).out.count("agrees: 4 of 4") == 1
    path.write_text(path.read_text().replace("\n0.3,inf", "\n0.31,inf"))
    assert "source.arrival = 0.31" in run("check", "figure-2-mm1", "sf", "--table", path).out
