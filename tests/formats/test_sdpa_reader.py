import gzip
import random
import re

import maxdet_native as md
import numpy as np
import pytest
import scipy.sparse as sp
from maxdet_native import _memory
from maxdet_native._blocks import SparseStack
from maxdet_native._verify.operators import value

from tests.formats.samples import DENSE, EXPECTED, SPARSE, assert_same


@pytest.fixture
def read(tmp_path):
    def read(content, name="problem.dat-s", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return md.read_sdpa(path, **options)

    return read


def test_blocks_come_back_sparse(read):
    matrix, diagonal = read(SPARSE).F
    assert isinstance(matrix.coefficients, SparseStack)
    assert isinstance(diagonal, md.Diagonal)
    assert sp.issparse(diagonal.A)
    assert not matrix.constant.flags.writeable


SPELLINGS = {
    "plain": lambda text: text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: text.replace(" ", ";"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n  \n"),
    "indented": lambda text: text.replace("\n", "  \n   "),
    "no final newline": str.rstrip,
    "Ctrl-Z": lambda text: text + "\x1a",
    "late comments": lambda text: text + '* 1 2 3\n"the end\n',
    "typeset": lambda text: text.replace("-", "\N{MINUS SIGN}").replace(" ", "\xa0"),
    "UTF-8 mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: ("* Größe\n" + text).encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip of UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("text", "name"), [(SPARSE, "a.dat-s"), (DENSE, "a.dat")], ids=["s", "d"])
def test_files_as_people_save_them(read, text, name, spelling):
    assert_same(read(SPELLINGS[spelling](text), name), EXPECTED)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("{2, -1}", "(2, -1)"),
        ("{2, -1}", "2\n-1"),
        ("2 = mDIM", "2=mDIM, 3 blocks"),
        ("2 = nBLOCK", "2 blocks"),
        ("{1.0, 1.0}", "{+1.0,\n\n+1.}"),
        ("{1.0, 1.0}", "1 1 = cost"),
        ("2.0", "0.2D+01"),
        ("2.0", ".2E1"),
        ("2.0", "20d-1 * the bound"),
        ("0 1 1 2", "0 1 2 1"),
        ("0 1 1 2", "0.0 1.0 1e0 2.0"),
        ("0 1 1 2 -1.0", "0 1 2 1 -1\n0 1 1 2 -1"),
        ("0 1 1 2 -1.0", "2 1 1 1 -0.0\n0 1 1 2 -1"),
    ],
)
def test_other_ways_to_write_the_same_problem(read, old, new):
    assert_same(read(SPARSE.replace(old, new)), EXPECTED)


@pytest.mark.parametrize("name", ["a.txt", "a.dat", "A.DAT.gz", "a"])
@pytest.mark.parametrize("text", [SPARSE, DENSE], ids=["sparse", "dense"])
def test_the_body_decides_the_format_under_other_names(read, text, name):
    assert_same(read(text, name), EXPECTED)


def test_a_body_that_reads_both_ways_needs_the_name(read):
    text = "1\n1\n-5\n1\n0 1 1 1 7\n1 1 2 2 3\n"
    with pytest.raises(ValueError, match=r"line 5: .*both sparse and dense"):
        read(text, "a.txt")
    assert read(text, "a.dat").F[0].constant.tolist() == [0, -1, -1, -1, -7]
    assert read(text, "a.dat-s").F[0].constant.tolist() == [-7, 0, 0, 0, 0]


def test_a_dense_file_may_give_only_upper_triangles(read):
    assert_same(read(DENSE.replace("{-1, 0}", "{0, 0}"), "a.dat"), EXPECTED)


def test_matrices_without_entries_are_zero(read):
    (block,) = read("2\n1\n3\n0 0\n").F
    assert not block.constant.any()
    assert [matrix.nnz for matrix in block.coefficients] == [0, 0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 = mDIM", "two", "line 2: found 'two' in place of the number of variables"),
        ("2 = mDIM", "2.5", "line 2: the number of variables cannot be 2.5"),
        ("2 = mDIM", "0", "line 2: the number of variables must be positive"),
        ("2 = mDIM", "2 2", "line 2: .* should be 1 number, but this line makes it 2"),
        ("2 = nBLOCK", "-2", "line 3: the number of blocks must be positive"),
        ("{2, -1}", "{2}", "line 4: found '=' in place of the block sizes, after 1 of its 2"),
        ("{2, -1}", "{2, 0}", "line 4: block 2 has size 0"),
        ("{1.0, 1.0}", "{1.0}", "line 6: the cost vector c should be 2 numbers"),
        ("{1.0, 1.0}", "1,0 1,0", "line 5: .* makes it 4"),
        ("{1.0, 1.0}", "1 1e999", "line 5: '1e999' is not a finite number"),
        ("2.0", "2,5", "line 7: .* has 6; decimals need a point"),
        ("2.0", "nan", "line 7: 'nan' is not a finite number"),
        ("2.0", "2_0", "line 7: '2_0' is not"),
        ("2.0", "2.0-3", "line 7: '2.0-3' is not"),
        ("2.0", "2 * 3", "line 7: '\\*' is not"),
        ("0 2 1 1 2.0", '"0","2","1","1","2"', "line 7: '\"0\"' is not"),
        ("2 1 2 2 1.0", "2 1 2", "line 10: an entry has 5 numbers .* has 3"),
        ("2 1 2 2", "3 1 2 2", "line 10: the matrix must be .* from 0 to 2, not 3"),
        ("2 1 2 2", "2 0 2 2", "line 10: the block must be .* from 1 to 2, not 0"),
        ("2 1 2 2", "2 1 1.5 2", "line 10: the row must be a whole number"),
        ("2 1 2 2", "2 1 2 4294967298", "line 10: the column must be .* from 1 to 2"),
        ("{2, -1}", "{-2, -1}", r"line 6: block 1 is diagonal and has no entry \(1, 2\)"),
        ("2 1 2 2", "1 1 1 1", "line 10: .* already given on line 8"),
        ("2 1 2 2", "0 1 2 1", "line 10: .* already given on line 6"),
        ("2 1 2 2 1.0", "*INTEGER\n*1", "line 10: .*INTEGER"),
        ("2 = mDIM", "*logdet 3\n2", "line 2: logdet takes block numbers from 1 to 2, not '3'"),
        ("2.0", "\0", "line 7: this is binary data"),
    ],
)
def test_faults_in_a_sparse_file_name_their_line(read, old, new, message):
    with pytest.raises(ValueError, match=rf"problem\.dat-s, {message}"):
        read(SPARSE.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file ends at the number of variables"),
        ("2\n1\n2\n1\n", "line 4: the file ends at the cost vector c, after 1 of its 2"),
        ("2\n1\n2\n1 1\n", "line 4: a dense file .* has 0"),
        (DENSE[:-8], "line 9: a dense file .* 15 numbers .* has 14"),
        (DENSE + "\n7\n", "line 11: a dense file .* has 16"),
        (DENSE.replace("{-1, 0}", "{-2, 0}"), "line 7: block 1 of matrix 0 is not symmetric"),
    ],
)
def test_faults_in_a_dense_file_name_their_line(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, "a.dat")


def test_a_short_cost_vector_does_not_swallow_an_entry(read):
    with pytest.raises(ValueError, match=r"line 5: .*five numbers short"):
        read("7\n1\n2\n1 2\n0 1 1 1 3\n1 1 2 2 1\n")
    assert read("10\n1\n2\n1 1 1 1 1\n1 1 1 1 1\n").c.tolist() == [1] * 10


@pytest.mark.parametrize("cut", [gzip.compress(SPARSE.encode())[:-9], SPARSE.encode("utf-16")[:-1]])
def test_a_cut_encoding_is_refused(read, cut):
    with pytest.raises(ValueError, match=r"line \d+: .*cut short"):
        read(cut)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("2000000000\n1\n2\n1\n", 1),
        ("1\n99999999999999\n2\n1\n", 2),
        ("1\n1\n5000000\n1\n", 3),
        ("1\n2\n1 -1e30\n1\n", 3),
    ],
)
def test_absurd_sizes_are_refused_with_their_need(read, text, line):
    with pytest.raises(MemoryError, match=rf"line {line}: .* needs about .* GB"):
        read(text)


def test_a_small_gzip_file_cannot_fill_the_memory(read, monkeypatch):
    monkeypatch.setattr(_memory, "memory_limit", lambda: 1e8)
    with pytest.raises(MemoryError, match="needs about"):
        read(gzip.compress(b" " * 20_000_000, compresslevel=1))


@pytest.mark.parametrize("comment", ["*logdet 2", '"logdet: 2"', "* LogDet = {2}"])
def test_a_comment_marks_the_blocks_of_G(read, comment):
    expected = md.Problem(EXPECTED.c, G=EXPECTED.F[1], F=EXPECTED.F[0])
    assert_same(read(f"{comment}\n{SPARSE}"), expected)


def test_the_argument_overrides_the_comment_and_prose_is_not_a_mark(read):
    expected = md.Problem(EXPECTED.c, G=EXPECTED.F[0], F=EXPECTED.F[1])
    assert_same(read(f"*logdet 2\n{SPARSE}", logdet=[1]), expected)
    assert_same(read(SPARSE, logdet=1), expected)
    assert_same(read(f"* logdet example 2\n{SPARSE}"), EXPECTED)


@pytest.mark.parametrize("comment", ["* logdet 3x3 example", "*logdet 2x2", "* logdet 2 by 2"])
def test_prose_after_logdet_is_only_a_comment(read, comment):
    assert_same(read(f"{comment}\n{SPARSE}"), EXPECTED)


def test_a_label_may_be_joined_to_its_number(read):
    problem = read("2mDIM\n1nBLOCK\n-2bLOCKsTRUCT\n1e1 2d0\n1 1 1 1 1\n2 1 2 2 1\n")
    assert (problem.c.tolist(), problem.F[0].constant.shape) == ([10, 2], (2,))


@pytest.mark.parametrize("logdet", [[0], [3], [1.0], "1", None])
def test_bad_block_numbers_are_refused(read, logdet):
    with pytest.raises((TypeError, ValueError), match="logdet"):
        read(SPARSE, logdet=logdet)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("text", "name"), [(SPARSE, "a.dat-s"), (DENSE, "a.dat"), (SPARSE, "a")])
def test_a_mutated_file_gives_a_valid_problem_or_names_a_line(read, text, name):
    rng = random.Random(0)
    pieces = [*'0129-+.eD \n\r\t,{}*"=x\0é', "", "1e308", "9" * 12, "\n*logdet 1", "\x1c"]
    accepted = 0
    for _ in range(500):
        mutant = text
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(mutant))
            mutant = mutant[:at] + rng.choice(pieces) + mutant[at + rng.choice([0, 1, 1, 9]) :]
        try:
            problem = read(mutant, name)
        except (ValueError, MemoryError) as error:
            assert 1 <= int(re.search(r"line (\d+):", str(error))[1]) <= len(mutant.splitlines())
        else:
            assert_same(md.Problem(problem.c, problem.G, problem.F), problem)
            accepted += 1
    assert accepted > 20


def test_the_manual_s_two_forms_agree(data):
    assert_same(
        md.read_sdpa(data / "sdpa/example1.dat"), md.read_sdpa(data / "sdpa/example1.dat-s")
    )


def test_sdplib_matches_a_line_by_line_reading(data):
    for name in ("arch0", "qap5", "gpp100", "truss3", "hinf1"):
        path = data / "sdplib" / f"{name}.dat-s"
        problem = md.read_sdpa(path)
        x = np.cos(np.arange(len(problem.c)))
        expected = [np.zeros((len(block.constant),) * 2) for block in problem.F]
        for line in [line for line in path.read_text().splitlines() if line[0] not in '*"'][4:]:
            *indices, entry = line.split()
            k, block, i, j = (int(index) - 1 for index in indices)
            for place in {(i, j), (j, i)}:
                expected[block][place] += float(entry) * (x[k] if k >= 0 else -1)
        for block, matrix in zip(problem.F, expected, strict=True):
            found = value(block, x)
            np.testing.assert_allclose(
                found if found.ndim == 2 else np.diag(found), matrix, atol=1e-9
            )
