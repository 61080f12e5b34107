"""A points file gives exactly its points, or a message that names the cause."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shapefind.io.reading import ReadOptions, UnreadableFile, open_file
from shapefind.io.sources import load, pages_of

POINTS = [[12.5, 1040.25], [-3.75, 2000.5], [1234.5, 0.125]]
PLAIN = "12.5,1040.25\n-3.75,2000.5\n1234.5,0.125\n"


def read(content, **options):
    with open_file("points", content.encode() if isinstance(content, str) else content) as stream:
        return pages_of(stream, ReadOptions(**options))[0]()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "# x,y\n" + PLAIN + "# the end",
        "```csv\nx,y\n" + PLAIN + "```\n",
        "sep=,\nx,y\nmm,mm\n" + PLAIN,
        "0,1\n" + PLAIN,
        "Bore 7, taken 2024-05-01\n\nX (mm),Y (mm)\n" + PLAIN + ",\n",
        "y;x\r1040,25;12,5\r2.000,5;\u22123,75\r0,125;1.234,5",
        'x,y\n12.5,"1,040.25"\n-3.75,"2,000.5"\n"1,234.5",.125',
        "x\ty\n12,5\t1\u202f040,25\n-3,75\t2 000,5\n1 234,5\t0,125",
        "  1.25e1   1.04025E+3\n -3.75      2000.5\n 1234.5 1.25D-1",
        ",a,b\n0,12.5,1040.25\n1,-3.75,2000.5\n2,1234.5,0.125",
        "id,note,X,Y,Area\n1,ä,12.5,1040.25,n/a\n2,,-3.75,2000.5,3\n3,c,1234.5,0.125,4".encode("cp1252"),
        "row,col\n1040.25,12.5\n2000.5,-3.75\n0.125,1234.5",
        npy(POINTS),
        npy(np.asfortranarray(POINTS, ">f4")),
    ],
)
def test_spellings_of_the_same_points(content):
    assert read(content).xy.tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("x\n1\n2\n", "without two columns"),
        ("x,y\n1,2\n3,\n5,6", "line 3: a number is missing"),
        ("x,y\n1,2\nNaN,4", "line 3: 'NaN' is not a number"),
        ("x,y\n1,2\n#DIV/0!,4", "line 3: '#DIV/0!'"),
        ("x,y\n1,2\n1e999,4", "too large"),
        ("x,y\n1,5,2,5\n3,5,4,5", "decimal commas"),
        ("1,5,2,5\n3,5,4,5", "4 columns"),
        ("x;y\n1,5;2,5\n3.5;4.5", "line 3.*another decimal mark"),
        ("1,200\t1,040\n3,000\t2,000", "ambiguous"),
        ("1.200\t1.040\n3\t2.000", "ambiguous"),
        ("1.200;1.040\n3.000;2.000", "ambiguous"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6", "line 4.*summary"),
        ("x,y,x,y\n1,2,3,4\n5,6,7,8", "several"),
        ('x,y\n"1,2\n3,4\n5,6', "quotation mark"),
        (b"PK\3\4\0\0\0\0", "workbook"),
        ("<html>404</html>", "web page"),
        (npy(np.zeros((9, 3))), r"\(N, 2\)"),
        (npy([[1, np.nan]]), "finite"),
        (npy(np.array([[None, 1]])), "plain real numbers"),
        (npy(POINTS)[:-3], "cut short"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(content, cause):
    with pytest.raises(UnreadableFile, match=f"^points: .*{cause}"):
        read(content)


def test_the_decimal_option_settles_an_ambiguous_file():
    content = "1.200\t1.040\n3\t2.000"
    assert read(content, decimal="point").xy.tolist() == [[1.2, 1.04], [3, 2]]
    assert read(content, decimal="comma").xy.tolist() == [[1200, 1040], [3, 2000]]


@pytest.mark.parametrize("content", [PLAIN, npy(POINTS)])
def test_the_limit_on_points(content):
    assert len(read(content, max_points=3)) == 3
    with pytest.raises(UnreadableFile, match="3 points.*--max-points"):
        read(content, max_points=2)


def test_normals_and_weights_are_read(tmp_path):
    (tmp_path / "edges").write_text("x,y,nx,ny,weight\n1,2,0,2,1.5\n3,4,-1,0,1\n")
    points = load(tmp_path / "edges")
    assert (points.normals.tolist(), points.weights.tolist()) == ([[0, 1], [-1, 0]], [1.5, 1])


@st.composite
def saved_tables(draw):
    """Points, and a file of them as some program in some country would save it."""
    decimals = draw(st.integers(0, 5))
    value = st.integers(-(10**7), 10**7) | st.integers(0, 3000)
    points = np.array(draw(st.lists(st.tuples(value, value), min_size=3, max_size=8))) / 10**decimals
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]))
    groups = ["", "", "'", "\u00a0", {".": ",", ",": "."}[mark]]
    marks = str.maketrans({".": mark, ",": draw(st.sampled_from(groups))})
    quote = draw(st.booleans())

    def cell(number):
        text = f"{number:,.{decimals}f}".translate(marks)
        return f'"{text}"' if quote or separator in text else text

    lines = [separator.join(map(cell, point)) for point in points]
    lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from(["", separator, "# a note"])))
    header = draw(st.sampled_from([(), ("x", "y"), ("X [µm]", "Y [µm]"), ("Breite", "Höhe")]))
    title = draw(st.sampled_from(["", "Bore 7", "Messung vom 01.02.2024"]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join([title, separator.join(header), *lines])
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]))
    return points, text.encode(encoding), mark, bool(set(marks.values()) >= {".", ","})


@settings(max_examples=250)
@given(saved_tables())
def test_no_way_of_saving_is_misread(table):
    points, content, mark, grouped = table
    assert read(content, decimal={".": "point", ",": "comma"}[mark]).xy.tolist() == points.tolist()
    try:
        found = read(content).xy
    except UnreadableFile as error:
        assert "ambiguous" in str(error)
    else:
        # Whole numbers that all carry one thousands mark are, to the byte, a file with three decimals.
        same_bytes = grouped and (points % 1 == 0).all() and (abs(points) >= 1000).all()
        assert found.tolist() in [points.tolist()] + [(points / 1000).tolist()] * int(same_bytes)


@settings(max_examples=250)
@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from([*'0123.,;\t \n\n"-e#xy', "1,2\n", "x,y\n"])).map("".join)
)
def test_any_content_gives_finite_points_or_a_message(content):
    try:
        points = read(content)
    except UnreadableFile as error:
        assert "\n" not in str(error)
    else:
        assert len(points) and np.isfinite(points.xy).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("zeros", [2, 64, 9000])
def test_zero_bytes_after_the_last_line_are_skipped_and_others_are_named(tmp_path, encoding, zeros):
    def points(text):
        (tmp_path / "a.csv").write_bytes(text.replace("@", "\0" * zeros).encode(encoding))
        return load(tmp_path / "a.csv").xy.tolist()

    assert points("x,y\n1,2\n3,45\n@") == [[1, 2], [3, 45]]
    for text in "x,y\n1,2\n3,4@", "x,y\n1,2\n@5,6\n":
        with pytest.raises(UnreadableFile, match="line 3 has zero bytes"):
            points(text)


@pytest.mark.parametrize("text", ["x,y\n", "x;y", "Bore 7\nx\ty\nmm\tmm\n\n", "# x y\n", "x,y\n,\n"])
def test_a_header_without_points_says_so(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(UnreadableFile, match="no points under its header"):
        load(tmp_path / "a.csv")
