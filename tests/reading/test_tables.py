"""Every form of a table gives the clean table's result, or an error that names the cause."""

import contextlib
import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescluster as bc
from bayescluster import limits
from bayescluster.reading import delimited

CLEAN = pd.DataFrame(
    {
        "id": ["007", "NA", "Zürich, Süd", "Côte", "1e5"],
        "cases": [3, 0, 12, 7, 1250],
        "population": [1500, 980, 12345, 7000, 1234567],
        "x": [1000.5, 2000.25, 3500.125, -400.0, 0.75],
        "y": [10.0, 20.0, 35.0, 41.0, 58.0],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
SEMICOLONS = CLEAN.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")


def grouped(mark, **options):
    return CLEAN.assign(
        **{n: [f"{v:,}".replace(",", mark) for v in CLEAN[n]] for n in ("cases", "population")}
    ).to_csv(index=False, **options)


FORMS = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows": TEXT.encode("cp1252"),
    "old mac lines": TEXT.replace("\n", "\r").encode(),
    "tabs": CLEAN.to_csv(index=False, sep="\t").encode(),
    "semicolons and decimal commas": SEMICOLONS.encode(),
    "declared separator": ("sep=;\n" + SEMICOLONS).encode(),
    "thousands with commas": grouped(",").encode(),
    "thousands with points": grouped(".", sep=";", decimal=",").encode(),
    "thousands with spaces": grouped("\u202f", sep=";", decimal=",").encode(),
    "thousands with apostrophes": grouped("'").encode(),
    "title": ("Cancer cases, by district, 2020\nSource: registry,,,,\n\n" + TEXT).encode(),
    "empty rows": TEXT.replace("\nNA", "\n\n,,,,\nNA").encode() + b"\n,,,,\n",
    "header case and spaces": TEXT.replace(
        "id,cases,population", " ID , Cases,POPULATION "
    ).encode(),
    "trailing separators": TEXT.replace("\n", ",\n").encode(),
    "row numbers": CLEAN.to_csv().encode(),
    "repeated header": TEXT.replace("\nNA", "\nid,cases,population,x,y\nNA").encode(),
    "totals row": (TEXT + "Total,1272,1256392,,\n").encode(),
    "unlabelled totals row": (TEXT + ",1272,1256392,,\n").encode(),
    "totals row under the region's name": (TEXT + "Switzerland,1272,1256392,,\n").encode(),
    "notes column and footer": (
        "".join(
            f"{note},{row}\n"
            for note, row in zip(["Notes", *[""] * 5], TEXT.splitlines(), strict=True)
        )
        + 'Total,,1272,1256392,,\n"---"\nCaveats\nRates, where shown, are per 100\n'
    ).encode(),
    "units": TEXT.replace(",y\n", ",y\n,(count),persons,m,m\n").encode(),
    "code fence": f"```csv\n{TEXT}```\n".encode(),
    "footnote": (TEXT + "Source: the cancer registry\n").encode(),
}


def read(folder, content, name="données de l'an.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return bc.Region(path, **options)


def assert_clean(region):
    pd.testing.assert_frame_equal(region.areas, bc.Region(CLEAN).areas)


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["Москва", "Казань", "Самара", "Тверь", "Псков"]), ("cp1250", None)],
)
def test_other_code_pages(tmp_path, encoding, names):
    frame = CLEAN.assign(id=names or ["Łódź", "Kraków", "Gdańsk", "Poznań", "Płock"])
    content = frame.to_csv(index=False).encode(encoding)
    assert "--encoding" in read(tmp_path, content).warnings[0]
    assert set(read(tmp_path, content, encoding=encoding).areas.index) == set(frame["id"])


@pytest.mark.parametrize("form", FORMS)
def test_text_forms_read_in_bulk(tmp_path, form, monkeypatch):
    """A long file's middle takes another path, which here starts after a line or two."""
    monkeypatch.setattr(delimited, "_END", 115 if "title" in form else 50)
    assert_clean(read(tmp_path, FORMS[form]))


def test_a_long_file(tmp_path):
    frame = pd.DataFrame({"id": [f"a {n}" for n in range(9000)], "cases": 1, "population": 1500})
    frame = frame.assign(x=np.arange(9000) / 8, y=0.5, name="two\nlines, quoted")
    lines = frame.to_csv(index=False, lineterminator="\r\n").split("\r\n")

    def changed(row):
        return read(tmp_path, "\r\n".join([*lines[:4500], row, *lines[4500:]]))

    for harmless in ("", ",,,,,", lines[0]):
        pd.testing.assert_frame_equal(
            changed(harmless).table, bc.Region(frame).table, check_dtype=False
        )
    for row, message in [
        ("b,1,1500", "Row 4501 .* 3 fields"),
        (",1,1500,1,1,n", "empty in row '4501'"),
        ("b,1,1.500,1,1,n", "'1.500'"),
        ('b,1,1500,1,1,"n', "quotation mark"),
        ("b,x1,1500,1,1,n", "'x1' for area 'b'"),
    ]:
        with pytest.raises(bc.InputError, match=message):
            changed(row)


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "area-period cells", 5000)
    monkeypatch.setattr(delimited, "_bulk", None)
    with pytest.raises(bc.InputError, match="about 9,001 area-period cells"):
        read(tmp_path, "id,time,cases,population\n" + "a0000,2020,1,1000\n" * 9000)


def test_packed_tables(tmp_path, monkeypatch):
    assert_clean(read(tmp_path, gzip.compress(FORMS["utf-16"]), "t.csv.gz"))
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("export/../../t.csv", TEXT)
        archive.writestr("readme.txt", "About these data")
    assert_clean(bc.Region(tmp_path / "t.zip"))
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("other.csv", "a,b")
    with pytest.raises(bc.InputError, match=r"\(--layer t\)"):
        bc.Region(tmp_path / "t.zip")
    assert_clean(bc.Region(tmp_path / "t.zip", layer="t"))
    monkeypatch.setitem(limits.LIMITS, "unpacked bytes", 100_000)
    with pytest.raises(bc.InputError, match="unpacked bytes"):
        read(tmp_path, gzip.compress(b" " * 200_000), "t.csv.gz")


def test_an_old_spreadsheet(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("2020")
    for at, row in enumerate(
        [["Cases by district"], list(CLEAN.columns), *CLEAN.to_numpy().tolist()]
    ):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(tmp_path / "t.xls")
    assert_clean(bc.Region(tmp_path / "t.xls"))


def test_a_path_from_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for name, path in [("t.csv", "~/t.csv"), ("~t.csv", "~t.csv")]:
        (tmp_path / name).write_text(TEXT, encoding="utf-8")
        assert_clean(bc.Region(path))


def test_parquet(tmp_path):
    for frame in (CLEAN, CLEAN.set_index("id")):
        frame.to_parquet(tmp_path / "t.parquet")
        assert_clean(bc.Region(tmp_path / "t.parquet"))


def test_a_spreadsheet_with_a_cover_a_title_and_formatted_codes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    sheet = book.create_sheet("2020")
    for row in [["Cases by district"], [], list(CLEAN.columns), *CLEAN.to_numpy().tolist()]:
        sheet.append(row)
    sheet["A4"], sheet["A4"].number_format = 7, "000"
    book.save(tmp_path / "t.xlsx")
    assert_clean(bc.Region(tmp_path / "t.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(bc.InputError, match=r"sheets.*'2020'.*--sheet"):
        bc.Region(tmp_path / "t.xlsx")
    assert_clean(bc.Region(tmp_path / "t.xlsx", sheet="2020"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;cases;population;x;y\na;1;1.500;1;1\nb;2;2.250;2;2\n", "'1.500'.*--decimal"),
        ("id,cases,population,x,y\na,1,1.500,1.5,1\nb,2,980,2,2\n", "'1.500'.*--decimal"),
        ("id\tcases\texpected\tx\ty\na\t1\t1,500\t1\t1\nb\t2\t2,250\t2\t2\n", "'1,500'.*--decimal"),
        ("id;cases;expected;x;y\na;1;1,5;1;1\nb;2;2.5;2;2\n", "'1,5' for area 'a'"),
        ("id,cases,population,x,y\na,1,1,500,1,1\nb,2,980,2,2\n", "Row 2.*6 fields"),
        ("id,cases,population,x,y\na,1,10,1,1\nb,2,2,2\n", "Row 3.*4 fields"),
        ('id,cases,population,x,y\n"a,1,10,1,1\nb,2,20,2,2\n', "quotation mark"),
        ("id,cases,cases,population,x,y\na,1,2,10,1,1\n", "2 columns named 'cases'"),
        ("id,cases,population,x,y\n3.6E+10,1,10,1,1\n3.6E+10,2,20,2,2\n", "scientific notation"),
        ("", "empty"),
        ((TEXT + "Orléans,1,1,1,1\n").encode() + b"G\xe9,1,1,1,1\n", "UTF-8 except in line 8"),
        ("id,cases,population,x,y\n", "no rows"),
        (b"\x89PNG\x00\x00\x01\xff" * 9, "not a text file|not utf"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, content, message):
    with pytest.raises(bc.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(("mark", "people"), [(",", 1500), (".", 1.5)])
def test_the_decimal_option_settles_it(tmp_path, mark, people):
    region = read(tmp_path, "id;cases;population;x;y\na;1;1.500;1;1\n", decimal=mark)
    assert region.areas["population"].item() == people


@pytest.mark.parametrize("mark", ["<", "*", "", "..", "4-1", "Suppressed", "NA", "-"])
def test_suppressed_counts_are_never_zero(tmp_path, mark):
    content = TEXT.replace("007,3,", f"007,{mark},")
    with pytest.raises(bc.InputError, match=r"suppressed.*'007'.*--drop-suppressed"):
        read(tmp_path, content)
    with pytest.warns(bc.ClusterWarning, match="left out: area '007'"):
        region = read(tmp_path, content, drop_suppressed=True)
    pd.testing.assert_frame_equal(region.areas, bc.Region(CLEAN[1:]).areas)


DAYS = pd.date_range("2020-12-28", periods=20)
MONTHS = pd.date_range("2020-11-01", periods=4, freq="MS")
WEEKS = pd.date_range("2020-12-21", periods=4, freq="7D")


def dated(folder, texts, **options):
    frame = pd.DataFrame({"date": texts, "cases": range(len(texts)), "expected": 2})
    region = read(folder, frame[::-1].to_csv(index=False), **options)
    assert region.areas["cases"].tolist() == list(range(len(texts)))
    return list(region.areas.index)


@pytest.mark.parametrize(
    ("dates", "written", "label"),
    [
        *(
            (DAYS, form, "%Y-%m-%d")
            for form in ("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d")
        ),
        *(
            (DAYS, form, "%Y-%m-%d")
            for form in ("%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%Y-%m-%dT00:00:00Z")
        ),
        *((MONTHS, form, "%Y-%m") for form in ("%Y-%m", "%m/%Y", "%b %Y", "%Y%m")),
        *((WEEKS, form, "%G-W%V") for form in ("%G-W%V", "%GW%V", "%G%V")),
        (MONTHS, "%Y-%m-%d", "%Y-%m-%d"),
        (WEEKS, "%Y-%m-%d", "%Y-%m-%d"),
        (pd.date_range("1998", periods=4, freq="YS"), "%Y", "%Y"),
    ],
)
def test_dates(tmp_path, dates, written, label):
    assert dated(tmp_path, dates.strftime(written)) == list(dates.strftime(label))


def test_day_against_month_is_never_guessed(tmp_path):
    texts = ["01/01/2020", "01/02/2020", "01/03/2020"]
    with pytest.raises(bc.InputError, match="day first or month first"):
        dated(tmp_path, texts)
    assert dated(tmp_path, texts, date_order="dmy")[1] == "2020-02-01"
    assert dated(tmp_path, texts, date_order="mdy")[1] == "2020-01-02"
    for wrong, message in [
        (["13/01/2020", "01/14/2020"], "mixes"),
        (["2020-02-30"], "cannot be read"),
        (["2020", "2020-01"], "mixes"),
    ]:
        with pytest.raises(bc.InputError, match=message):
            dated(tmp_path, wrong)


@pytest.mark.parametrize(
    "dates", [DAYS, DAYS.date, DAYS.to_period("D"), DAYS.tz_localize("Europe/Paris")]
)
def test_dates_in_frames_and_spreadsheets(tmp_path, dates):
    frame = pd.DataFrame({"date": dates, "cases": 1, "expected": 1})
    assert list(bc.Region(frame).areas.index) == list(DAYS.strftime("%Y-%m-%d"))
    if isinstance(dates[0], datetime.date) and not getattr(dates[0], "tzinfo", None):
        frame.to_excel(tmp_path / "t.xlsx", index=False)
        assert list(bc.Region(tmp_path / "t.xlsx").areas.index) == list(DAYS.strftime("%Y-%m-%d"))


NAMES = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from(' ,;"'), min_size=1, max_size=8
)


@given(
    st.lists(
        st.tuples(NAMES, st.integers(1, 10**6), st.integers(1, 10**9)), min_size=2, max_size=6
    ),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_table_reads_back(tmp_path_factory, rows, marks, encoding):
    frame = pd.DataFrame(rows, columns=["id", "cases", "expected"]).assign(
        x=0.5, y=np.arange(len(rows))
    )
    frame = frame.assign(
        id=[f"a{n}{name}." for n, name in enumerate(frame["id"])], expected=frame["expected"] / 1000
    )
    content = frame.to_csv(index=False, sep=marks[0], decimal=marks[1]).encode(encoding)
    pd.testing.assert_frame_equal(
        read(tmp_path_factory.mktemp("t"), content).areas, bc.Region(frame).areas
    )


@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 9), st.binary(max_size=3)), max_size=4),
)
def test_damaged_text_ends_in_a_table_or_our_own_error(tmp_path_factory, form, edits):
    content = FORMS[form]
    for at, length, new in edits:
        content = content[:at] + new + content[at + length :]
    with contextlib.suppress(bc.InputError):
        areas = read(tmp_path_factory.mktemp("t"), content).areas
        assert np.isfinite(areas[["cases", "expected"]]).all(axis=None)


@pytest.mark.parametrize(
    "ending", ["xlsx", "parquet", "gpkg", "shp", "zip", "geojson", "xls", "prm"]
)
def test_a_file_that_is_not_what_its_name_says(tmp_path, ending):
    with pytest.raises(bc.InputError, match=f"t.{ending}"):
        read(tmp_path, TEXT, f"t.{ending}")


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "unpacked bytes", 100_000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 200_000)
    with pytest.raises(bc.InputError, match="200,000 unpacked bytes"):
        bc.Region(tmp_path / "t.xlsx")
