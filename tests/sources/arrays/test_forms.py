"""Matrices as users hold them."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import exactfluid as ef

ROWS = [[-1.5, 1, 0.5], [2, -2, 0], [0, 1200.25, -1200.25]]
CLEAN = ef.Markov(ROWS, [0, 1, 3])
NAMES = ["a", "b", "c"]
FRAME = pd.DataFrame(ROWS, index=NAMES, columns=NAMES)


@pytest.mark.parametrize(
    "generator",
    [
        *(
            getattr(scipy.sparse, kind)(np.array(ROWS))
            for kind in ("coo_matrix", "csr_matrix", "dok_matrix", "csc_array")
        ),
        FRAME,
        FRAME[["c", "a", "b"]],
        pd.DataFrame(ROWS),
        "[-1.5 1 .5; 2 -2 0; 0 1200.25 -1200.25]",
        "Q = [-3/2, 1, 1 - 1/2 % first\n 2, -2, 0\n 0, 1200.25, ...\n -1200.25];",
        str(np.array(ROWS)),
        repr(np.array(ROWS)),
        "{{-1.5, 1, 5.*^-1}, {2, -2, 0}, {0, 1200.25, -1200.25}}",
    ],
    ids=lambda value: type(value).__name__,
)
def test_generators(generator):
    assert ef.Markov(generator, [0, 1, 3]) == CLEAN


@pytest.mark.parametrize(
    "rates",
    ["[0 1 3]", "[0; 1; 3]", np.diag([0, 1, 3]), scipy.sparse.diags([0.0, 1, 3]), pd.Series([0, 1, 3], NAMES)],
    ids=lambda value: type(value).__name__,
)
def test_rates(rates):
    assert ef.Markov(ROWS, rates) == CLEAN


def test_drains():
    for drain, plain in (("[3 1 2]", [3, 1, 2]), (np.array([[2.0]]), 2), ("[2]", 2), (np.diag([3, 1, 2]), [3, 1, 2])):
        assert ef.FluidQueue(CLEAN, drain) == ef.FluidQueue(CLEAN, plain)


def test_drifts_stand_for_rates_and_drains(model_file):
    queue = ef.load(model_file('[source]\nkind = "markov"\ngenerator = "[-1 1; 4 -4]"\ndrifts = [-1, 2]'))
    assert queue.sf(1).overlaps(ef.FluidQueue(ef.OnOff(1, 4, 3), 1).sf(1))
    symbolic = ef.FluidQueue(ef.Markov([["-a", "a"], ["b", "-b"]], drifts=["-c", "r - c"]))
    assert symbolic.subs(a=1, b=4, c=1, r=3).mean() == queue.mean() and pickle.loads(pickle.dumps(queue)) == queue


WRITERS = {
    "plain.csv": lambda path: np.savetxt(path, ROWS, delimiter=","),
    "plain.txt": lambda path: np.savetxt(path, ROWS, header="a comment"),
    "named.csv": FRAME.to_csv,
    "header.csv": lambda path: FRAME.to_csv(path, index=False),
    "counted.csv": pd.DataFrame(ROWS).to_csv,
    "counted-header.csv": lambda path: pd.DataFrame(ROWS).to_csv(path, index=False),
    "german.csv": lambda path: FRAME.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "tabs.tsv": lambda path: FRAME.to_csv(path, sep="\t"),
    "printed.txt": lambda path: path.write_text(str(pd.DataFrame(ROWS))),
    "r.txt": lambda path: path.write_text('"V1" "V2" "V3"\n"1" -1.5 1 0.5\n"2" 2 -2 0\n"3" 0 1200.25 -1200.25\n'),
    "sheet.csv": lambda path: path.write_text('Generator,,,\n,,,\n-1.5,1,0.5,\n2,-2,0,\n0,"1,200.25","-1,200.25",\n'),
    "numpy.txt": lambda path: path.write_text(str(np.array(ROWS))),
    "q.npy": lambda path: np.save(path, ROWS),
    "q.npz": lambda path: np.savez(path, Q=ROWS),
    "sparse.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csr_matrix(ROWS)),
    "q.mat": lambda path: scipy.io.savemat(path, {"Q": ROWS}),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"Q": scipy.sparse.csc_matrix(ROWS)}),
    "q.mtx": lambda path: scipy.io.mmwrite(path, scipy.sparse.coo_matrix(ROWS)),
    "q.tra": lambda path: path.write_text("3 5\n0 1 1\n0 2 0.5 go\n1 0 2\n1 1 7\n2 1 1200.25\n"),
}


def model(generator, rates=(0, 1, 3)):
    return {"source": {"kind": "markov", "generator": generator, "rates": rates}, "queue": {"drain": 2}}


@pytest.mark.parametrize("name", WRITERS)
def test_files_beside_the_model(name, tmp_path, model_file, run):
    WRITERS[name](tmp_path / name)
    outcome = run("solve", model_file(model({"file": name})), "--load", "--provenance", "--format", "json")
    assert ef.load(outcome.json["model"]).source == CLEAN and name not in json.dumps(outcome.json)


@pytest.mark.parametrize("write", [pd.Series([0, 1, 3]).to_csv, pd.Series([0, 1, 3], NAMES, name="rate").to_csv])
def test_a_vector_in_a_file(write, tmp_path):
    write(tmp_path / "r.csv")
    assert ef.Markov(ROWS, {"file": tmp_path / "r.csv"}) == CLEAN


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("two.mat", lambda path: scipy.io.savemat(path, {"Q": ROWS, "R": [1]}), "holds Q, R; say which"),
        ("objects.npy", lambda path: np.save(path, np.array([{}], dtype=object)), "never loaded"),
        ("cut.npy", lambda path: path.write_bytes(b"\x93NUMPY"), "not a sound .npy"),
        ("huge.mtx", lambda path: scipy.io.mmwrite(path, scipy.sparse.coo_matrix((10**6, 10**6))), "limit"),
        ("huge.tra", lambda path: path.write_text("1000000 0"), "limit"),
        ("gap.csv", lambda path: path.write_text("-1,1,0\n1,,0\n0,1,-1"), "line 2.*empty cell"),
        ("ragged.csv", lambda path: path.write_text("-1,1,0\n1,-1\n0,1,-1"), "line 2.*3 entries"),
        ("unclear.csv", lambda path: path.write_text("-1,200;1,200\n1;-1"), "line 1.*ambiguous"),
        ("none.csv", lambda path: None, "no such file"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(name, write, message, tmp_path, model_file):
    write(tmp_path / name)
    with pytest.raises(ef.InputError, match=f"source.generator: {name}.*{message}"):
        ef.load(model_file(model({"file": name})))


@pytest.mark.parametrize("name", ["plain.csv", "q.npy", "q.mat"])
def test_a_matrix_in_place_of_a_model(name, tmp_path, run):
    WRITERS[name](tmp_path / name)
    assert f'generator = {{ file = "{name}" }}' in run("solve", tmp_path / name).err


@pytest.mark.parametrize(
    "generator",
    [
        np.array([[0.99999, 0.00001], [0.5, 0.5]]) - np.eye(2),
        np.array([[-1 / 3 - 1 / 7, 1 / 3, 1 / 7]] * 1 + [[1, -1, 0], [1, 0, -1]], np.float32),
    ],
)
def test_rounding_is_repaired_with_a_warning(generator):
    with pytest.warns(ef.InputWarning, match="rounding"):
        assert all(sum(row) == 0 for row in ef.Markov(generator, [0] * len(generator)).rows)


def test_a_printed_generator_is_recomputed_on_request():
    source = ef.Markov([[-0.4762, 0.3333, 0.1428], [1, -1, 0], [1, 0, -1]], [0, 1, 2], diagonal="recompute")
    assert source.rows[0][0] == Fraction(-4761, 10000)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ef.Markov([[-0.3334, 0.3333], [1, -1]], [0, 1]), 'few digits: add diagonal = "recompute"'),
        (lambda: ef.Markov([[-1, 4], [1, -4]], [0, 1]), "transposed"),
        (lambda: ef.Markov([[0.9, 0.1], [0.5, 0.5]], [0, 1]), "transition matrix"),
        (lambda: ef.Markov([[0, 1], [4, 0]], [0, 1]), "diagonal is zero.*recompute"),
        (lambda: ef.Markov([[1, -1], [-4, 4]], [0, 1]), "only the diagonal"),
        (lambda: ef.Markov([[-1, 1], [4, -4]], [-1, 2]), "write `drifts`"),
        (lambda: ef.Markov(scipy.sparse.eye(10**6), [0]), "1,000,000 x 1,000,000; the limit"),
        (lambda: ef.MMK("n/a", 1, 1), "arrival: .*missing value"),
        (lambda: ef.MMK("[3 -1]", 9, 1), "arrival: expected one number"),
        (lambda: ef.load({"source": {"kind": None}, "queue": {"drain": 1}}), "kind is missing"),
    ],
)
def test_a_message_says_what_the_input_looks_like(make, message):
    with pytest.raises(ef.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "text",
    [
        "state,c,a,b\na,0.5,-1.5,1\nb,0,2,-2\nc,-1200.25,0,1200.25\n",
        "a,b,c,state,remark\n-1.5,1,0.5,a,seen\n2,-2,0,b,\n0,1200.25,-1200.25,c,fitted\n",
        "```csv\n-1.5,1,0.5\n2,-2,0\n0,1200.25,-1200.25\n```\n",
        "-1,5;1;0,5\n2;-2;0\n0;1.200,25;-1 200,25\n",
        ",a,b,c\nR&amp;D,－１．５,1,0.5\nb,2,-2,0\nc,0,1200.25,-1200.25\n",
    ],
)
def test_labels_remarks_and_marks_in_a_table(tmp_path, text):
    (tmp_path / "Q.csv").write_text(text, encoding="utf-8")
    assert ef.Markov({"file": tmp_path / "Q.csv"}, [0, 1, 3]) == CLEAN


def test_a_failed_number_is_no_heading(tmp_path):
    (tmp_path / "r.csv").write_text("rate\nNaN\n0\n1\n3\n")
    with pytest.raises(ef.InputError, match="line 2: expected a finite number"):
        ef.Markov(ROWS, {"file": tmp_path / "r.csv"})


def test_rates_follow_the_labels_of_a_frame():
    assert ef.Markov(FRAME, pd.Series([3, 0, 1], ["c", "a", "b"])) == CLEAN
    assert ef.Markov(pd.DataFrame(np.array(ROWS)[:, ::-1], columns=["2", "1", "0"]), [0, 1, 3]) == CLEAN


def test_text_without_brackets():
    assert ef.Markov("-1.5 1 .5; 2 -2 0\n0 1200.25 -1200.25", "0, 1, 3") == CLEAN
    assert ef.Markov(np.array(ROWS).astype(str), [0, 1, 3]) == CLEAN


@pytest.mark.parametrize(
    ("generator", "cause"), [("Q.csv", 'write { file = "Q.csv" }'), (np.ma.masked_equal(ROWS, 0.5), "masked")]
)
def test_a_file_name_and_masked_entries_are_named(generator, cause):
    with pytest.raises(ef.InputError, match=cause):
        ef.Markov(generator, [0, 1, 3])


def test_a_warning_points_at_the_users_own_line():
    with pytest.warns(ef.InputWarning) as caught:
        ef.Markov([[-0.1 - 0.2, 0.3], [1, -1]], [0, 1])
    assert caught[0].filename == __file__
