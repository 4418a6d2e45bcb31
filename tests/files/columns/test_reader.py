import io
import math
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from scipy import constants

from fadsopt.errors import FadsoptWarning, InputError
from fadsopt.files.columns import sheet
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.output import csv_text

NAMES = ("time_s", "mach", "q_pa")
HEADER = "time_s,mach,q_pa\n"
CLEAN = HEADER + "0.5,24,1250.5\n-1.25,9.5,850\n"
VALUES = [[0.5, -1.25], [24, 9.5], [1250.5, 850]]


@pytest.fixture
def read(tmp_path):
    def run(content, required=NAMES, *optional, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_columns(path, required, optional, **options)

    return run


def values(columns):
    return [column.tolist() for column in columns.values.values()]


def fixed(*names, align="<"):
    """A report in GMAT's style. Each name's first letter says what it holds."""
    cells = dict(zip("tmq", VALUES, strict=True)) | {"e": ["", "peak heating"]}
    dates = ["01 Jan 2000 11:59:28.000", "01 Jan 2000 11:59:48.000"]
    keys = [name.replace("Dynamic", "q")[0].lower() for name in names]
    rows = [names, *zip(*(cells.get(key, dates) for key in keys), strict=True)]
    return "".join("".join(f"{cell:{align}27}" for cell in row) + "\n" for row in rows)


SAME = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("Données à 20 °C\n" + CLEAN).encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": "  Time (s)   Mach  q [Pa]\n 0.5  24 1250.5\n-1.25 9.5  850\n",
    "capitals": CLEAN.upper(),
    "camel case": CLEAN.replace(HEADER, "TimeS,MachNumber,DynamicPressurePa\n"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"time_s","mach","q_pa"\n"0,5","24","1250,5"\n"-1,25","9,5","850"\n',
    "thousands": HEADER + '0.5,24,"1,250.5"\n-1.25,9.5,850\n',
    "european thousands": "time_s;mach;q_pa\n0,5;24;1.250,5\n-1,25;9,5;850\n",
    "spaced thousands": "time_s;mach;q_pa\n0,5;24;1\u202f250,5\n−1,25;9,5;850\n",
    "titles": "Mach, time and q\n490\n\n# time_s, mach, q_kpa\n" + CLEAN,
    "commented header": "# made by savetxt\n# " + CLEAN.replace(",", " "),
    "comments": HEADER + "! a, b\n0.5,24,1250.5 # peak, or so\n\n,,\n#1,2,3\n-1.25,9.5,850\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "markdown": "|time_s|mach|q_pa|\n|--|--|--|\n|0.5|24|1250.5|\n|-1.25|9.5|850|\n",
    "fortran": HEADER + "5.0D-01,2.4d1,0.12505+004\n-1.25E+00,9.5,850.\n",
    "units row": "time,mach,q\n(ms),-,[kPa]\n500,24,1.2505\n-1250,9.5,0.85\n",
    "units row that repeats the header's": CLEAN.replace(HEADER, HEADER + "s,-,Pa\n"),
    "units row of dashes": CLEAN.replace(HEADER, HEADER + "s,-,-\n"),
    "invisible marks": "\u200bTime (s),Mach\u200e,q (\u2060P\xada)\n"
    "\u200e0.5,24\u200d,1250.5\u202c\n\u200b\n\u2060# a comment\n‑1.25,9.5,850\n",
    "fixed widths with a date": fixed("Date", "time_s", "mach", "q_pa"),
    "fixed widths with the date last": fixed("time_s", "mach", "q_pa", "Probe.UTCGregorian"),
    "fixed widths to the right": fixed("time_s", "Date", "mach", "q_pa", align=">"),
    "fixed widths under a comment": "# " + fixed("Date", "time_s", "mach", "q_pa", align=">")[2:],
    "fixed widths with long names": fixed("Time (s)", "Mach Number", "Dynamic Pressure (Pa)"),
    "fixed widths with events": fixed("time_s", "Event", "mach", "q_pa"),
    "fixed widths with a row of units": "Date         time  mach  q\n             s     -     Pa\n"
    "Jan  1 2000  0.5   24    1250.5\nJan 10 2000  -1.25 9.5   850\n",
    "words that add up out of step": "Mach Number   q_pa     time_s   Run   UTC\n"
    "24            1250.5   0.5      7     2000-01-01 11:59\n"
    "9.5           850      -1.25    7     2000-01-01 12:00\n",
    "ragged with a date": "date time_s mach q_pa\n2000-01-01 11:59:28 0.5 24 1250.5\n"
    "1 Jan 2000 9:00 PM -1.25 9.5 850\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "rows padded with tabs": "time_s\tmach\tq_pa\n0.5\t\t24\t1250.5\n-1.25\t9.5\t850\n",
    "header padded with tabs": "time_s\tmach\t\tq_pa\n0.5\t24\t1250.5\n-1.25\t9.5\t850\n",
    "spaces under tabs": "time_s\tmach\tq_pa\n0.5  24\t1250.5\n-1.25 9.5 850\n",
    "repeated column": "time_s,mach,q_pa,Mach\n0.5,24,1250.5,24\n-1.25,9.5,850,9.5\n",
    "nanoseconds beside seconds": "time_ns,time_s,mach,q_pa\n7,0.5,24,1250.5\n8,-1.25,9.5,850\n",
    "others": ',q_pa,note,mach,time_s,time\n0,1250.5,"a,\nb",24,0.5,9:00\n1,850,,9.5,-1.25,\n',
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_values(read, form):
    np.testing.assert_allclose(values(read(SAME[form])), VALUES, rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("y_m", "Y (in)", 2 * constants.inch),
        ("y_m", "y_mm", 0.002),
        ("y_mm", "y in ft", 2000 * constants.foot),
        ("altitude_m", "Height_km", 2000),
        ("time_s", "time_ms", 0.002),
        ("time_s", "time [ns]", 2e-9),
        ("time_s", "t (h)", 2 * constants.hour),
        ("altitude_m", "alt_kft", 2000 * constants.foot),
        ("altitude_m", "alt_nmi", 2 * constants.nautical_mile),
        ("speed_ms", "speed (kt)", 2 * constants.knot),
        ("speed_ms", "speed (km/h)", 2 * constants.kmh),
        ("q_pa", "q (dyn/cm²)", 2e4 * constants.dyne),
        ("q_pa", "q (kN/m2)", 2000),
        ("q_pa", "q (mmHg)", 2 * 133.322387415),
        ("q_pa", "q (inHg)", 2 * 25.4 * 133.322387415),
        ("wx_rads", "wx_rpm", 4 * math.pi / 60),
        ("wx_rads", "wx (deg/h)", math.radians(2) / 3600),
        ("wx_rads", "wx (mrad/s)", 0.002),
        ("ax_ms2", "ax_mg", 0.002 * constants.g),
        ("density_kgm3", "rho (g/m3)", 0.002),
        ("speed_ms", "speed_ms", 2),
        ("speed_ms", "Speed [km s^-1]", 2000),
        ("q_pa", "q_psi", 2 * constants.psi),
        ("q_pa", "q/psf", 2 * constants.psi / 144),
        ("q_pa", "q (MPa)", 2e6),
        ("q_pa", "q_mPa", 2e-3),
        ("q_pa", "q[Torr]", 2 * constants.torr),
        ("alpha_deg", "alpha_rad", math.degrees(2)),
        ("alpha_rad", "α (°)", math.radians(2)),
        ("wx_rads", "wx (deg/s)", math.radians(2)),
        ("ax_ms2", "ax (m/s²)", 2),
        ("ax_ms2", "Ax_g", 2 * constants.g),
        ("density_kgm3", "rho (slug/ft^3)", 2 * constants.slug / constants.foot**3),
        ("temperature_k", "Temp (°F)", constants.convert_temperature(2, "F", "K")),
        ("temperature_k", "temperature_c", 275.15),
        ("sigma_temperature_k", "sigma_temperature_c", 2),
    ],
)
def test_units(read, name, header, expected):
    assert read(f"n,{header}\n1,2\n", [name])[name] == pytest.approx([expected], rel=1e-12)


REFUSED = [
    ("", "is empty"),
    (HEADER, "line 1: a header with no rows"),
    ("1,2,3\n", "found no header"),
    ("time_s,mach\n1,2\n", "no column q_pa among 'time_s', 'mach'"),
    ("time_s,mach,q\n1,2,3\n", "'q' has no unit"),
    ("time_s,mach,q_stone\n1,2,3\n", "'stone' is not a known unit of pressure"),
    ("time_s,mach,Q_MPA\n1,2,3\n", "could be mPa or MPa"),
    ("time_s,mach,q (psig)\n1,2,3\n", "gauge"),
    ("time_s,mach,q_pa,Q (kPa)\n1,2,3,4\n", "both give q_pa"),
    ("time_s,mach,mach,q_pa\n1,2,3,4\n", "both give mach"),
    ("time_s,mach,q_pa,q_kpa\n1,2,3,3\n", "both give q_pa"),
    ("time_s\tmach\tq_pa\n1\t\t2\t3\n1\t\t3\n", "line 2: 4 cells"),
    (b"\x1f\x8b\x08\x00", "a compressed file. Unpack it"),
    (HEADER + "s,,kPa\n1,2,3\n", "both pa and kPa"),
    ("time_s;mach;q_pa\n1;2;1.234\n", "line 2: '1.234' in column 'q_pa' could be 1.2340 or 1234"),
    ("time_s;mach;q_pa\n1;2;1,234\n", "could be"),
    ("time_s;mach;q_pa\n0,5;2;1.234\n", "could be"),
    (HEADER + '0.5,2,"1,234"\n', "could be"),
    ("time_s;mach;q_pa\n0,5;2.5;1\n", "decimal mark"),
    (CLEAN + "1,2\n", "line 4: 2 cells, but the header has 3. The file may be cut off"),
    (CLEAN + "1,2,3,5\n", "line 4: 4 cells"),
    ("time_s,mach,q_pa,note\n1,2,3,\n1,5,2,3,\n", "line 3: 5 cells"),
    (HEADER + "1,2,3.125\n" * 12 + "1,2,3.1", "line 14: the file seems cut off"),
    (CLEAN + "1,,3\n", "line 4: the cell in column 'mach' needs a finite number"),
    (CLEAN + "1,nan,3\n", "needs a finite number"),
    (CLEAN + "1,1e999,3\n", "finite number"),
    (CLEAN + "1,1_0,3\n", "'1_0' in column 'mach' is not a finite number"),
    (CLEAN + "1,*****,3\n", "not a finite number"),
    (CLEAN + "#REF!,2,3\n", "line 4: '#REF!'"),
    (CLEAN + "Total,2,3\n", "summary"),
    (CLEAN + CLEAN, "line 4: the header appears again"),
    ("1,2,3\n" + CLEAN, "line 1: numbers above the header"),
    (CLEAN + '1,2,"3\n4,5,6\n', "line 4: a quotation mark"),
    (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "an .xls"),
    (b"PK\x03\x04 and no more", "damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{re.escape(message)}"):
        read(content)


def test_an_ambiguous_number_is_settled_by_its_neighbours(read):
    assert read("time_s;mach;q_pa\n0,5;2;1,234\n")["q_pa"] == [1.234]
    assert read("time_s;mach;q_pa\n0.5;2;1.234\n")["q_pa"] == [1.234]
    assert read("time_s;mach;q_pa\n1.000,5;2;1.234\n")["q_pa"] == [1234]


def test_a_footer_is_left_out_with_a_warning(read):
    with pytest.warns(FadsoptWarning, match="footer from line 5"):
        assert values(read(CLEAN + "\nEnd of run 12\nChecked, approved\n")) == VALUES


def test_an_optional_column_is_never_lost_to_its_unit(read):
    for header in ("beta", "beta_gon", "Sideslip (gon)", "beta (deg/s)"):
        with pytest.raises(InputError, match="unit"):
            read(f"mach,{header}\n1,2\n", ["mach"], "beta_deg")
    assert "alpha_deg" not in read("mach,alpha_total_deg\n1,2\n", ["mach"], "alpha_deg")


def test_gram_columns(read):
    header = "ElapsedTime_s,Height_km,Temperature_K,Pressure_Pa,Density_kgm3,PressureScaleHeight_km"
    names = ("altitude_m", "temperature_k", "pressure_pa", "density_kgm3")
    found = read(f"{header},\n0,1.5,210,600,1.5E-02,11,\n", names)
    assert values(found) == [[1500], [210], [600], [0.015]]


def test_the_older_grams_state_no_units(read):
    names = ("altitude_m", "density_kgm3", "temperature_k")
    for header in ("Time HgtMOLA Denkgm3 Temp DensP", "Time Hgtkm DensMean Tmean DensPert"):
        assert values(read(f"{header}\n0. 1.5 1.5E-02 210 1\n", names)) == [[1500], [0.015], [210]]
    dense = "HgtMOLA Denkgkm3 Temp\n1.5 1.5E+07 210\n"
    assert values(read(dense, names)) == [[1500], [0.015], [210]]
    for key in ("altitude_m", "altitude_km"):
        assert read(dense, names, mapping={key: "HgtMOLA"})["altitude_m"] == [1500]
    with pytest.raises(InputError, match="'Temp' has no unit"):
        read("altitude_m density_kgm3 Temp\n1 2 3\n", names)


def test_a_terse_name_needs_a_unit_and_gives_way(read):
    def altitude(content):
        return read(content, ["altitude_m"], fallbacks={"altitude_m": ("h", "z")})["altitude_m"]

    assert altitude("n,Z (km)\n1,2\n") == [2000]
    assert altitude("altitude_m,Z (km)\n1,2\n") == [1]
    for content, message in [("H (km),Z (km)\n1,2\n", "both give"), ("n,Z\n1,2\n", "no header")]:
        with pytest.raises(InputError, match=message):
            altitude(content)


def test_an_empty_cell_between_tabs_is_a_gap_where_the_rows_fit_the_header(read):
    def rows(content):
        return np.transpose(values(read(content, gaps=NAMES)))

    gap = rows("time_s\tmach\tq_pa\n1\t\t3\n4\t5\t6\n")
    np.testing.assert_array_equal(gap, [[1, np.nan, 3], [4, 5, 6]])
    indexed = rows("\ttime_s\tmach\tq_pa\n0\t1\t\t3\n")
    np.testing.assert_array_equal(indexed, [[1, np.nan, 3]])
    with pytest.warns(FadsoptWarning, match="line 2: a number stands under no name"):
        np.testing.assert_array_equal(rows("time_s\tmach\t\tq_pa\n1\t\t2\t3\n"), indexed)
    with pytest.raises(InputError, match="2 cells"):
        read("name\ty_m\tz_m\nP 1\t2\n", ["name", "y_m", "z_m"], text=["name"])


def test_a_repeat_must_hold_in_every_row_of_a_long_table(read):
    table = "time_s,mach,q_pa,mach\n" + "1,2,3,2\n" * 100
    assert read(table, mapping={"mach": "mach"})["mach"].tolist() == [2] * 100
    with pytest.raises(InputError, match="both give mach"):
        read(table.replace("3,2", "3,4", 1))


def test_nanoseconds_are_whole_seconds_exactly(read):
    stamps = "".join(f"{n * 10**10},-1\n" for n in range(4))
    assert read(f"time [ns],ax [m s^-2]\n{stamps}", ["time_s"])["time_s"].tolist() == [
        0,
        10,
        20,
        30,
    ]


def test_series(read):
    def series(content, **options):
        found = read(content, ["p{}_pa"], gaps=["p{}_pa"], **options)
        return found.series("p{}_pa")

    np.testing.assert_array_equal(
        series("P02 (kPa),p1_pa\n2,\nNaN,3\n"), [[np.nan, 2e3], [3, np.nan]]
    )
    assert series("PT1,PT2\n1,2\n", mapping={"p{}_kpa": "PT{}"}).tolist() == [[1e3, 2e3]]
    for header, message in [
        ("p1_pa,p2_pa,p4_pa", "no p3_pa"),
        ("p0_pa,p1_pa,p2_pa", "starts at p1_pa"),
        ("p1_pa,p2_pa,p3", "'p3' has no unit"),
    ]:
        with pytest.raises(InputError, match=message):
            series(f"{header}\n1,2,3\n")
    with pytest.raises(InputError, match="finite"):
        series("p1_pa,p2_pa\n1,inf\n")


@pytest.mark.parametrize(
    ("header", "key", "target", "expected"),
    [
        ("Lateral", "y_m", "lateral", 2),
        ("Lateral", "y_mm", "Lateral", 0.002),
        ("Lateral", "y_m", "Lateral [mm]", 0.002),
        ("Lateral (mm)", "y_m", "Lateral (mm)", 0.002),
        ("Lateral_mm", "y_m", "Lateral", 0.002),
        ("Lateral (body)", "y_m", "Lateral (body) [cm]", 0.02),
        ("Lateral (in)", "y_mm", "Lateral", "both in and mm"),
        ("Lateral (yd)", "y_m", "Lateral", "not a known unit"),
        ("Lateral", "y", "Lateral", "has no unit"),
        ("Lateral", "y_m", "Side", "no columns are called that"),
        ("Lateral", "y_m", "z_m", "no column z_m"),
    ],
)
def test_mapping(read, header, key, target, expected):
    def run():
        return read(f"{header},z_m,y_m\n2,5,7\n", ["y_m", "z_m"], mapping={key: target})["y_m"]

    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            run()
    else:
        assert run() == [expected]


def test_a_misspelt_mapping_is_reported(read):
    with pytest.warns(FadsoptWarning, match="btea_deg=Slip is not used"):
        read("mach,Slip\n1,2\n", ["mach"], "beta_deg", mapping={"btea_deg": "Slip"})


LABELS = st.text("=+-@'\",; aé1", min_size=1, max_size=6).filter(lambda t: t == t.strip())


@given(st.lists(st.tuples(LABELS, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_what_we_write_reads_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    names, numbers = map(list, zip(*rows, strict=True))
    path.write_bytes(csv_text({"name": names, "y_m": numbers}).encode())
    assert values(read_columns(path, ["name", "y_m"], text=["name"])) == [names, numbers]


@given(st.text('0123456789.,;-e"# \t\n', max_size=40))
def test_any_body_gives_finite_numbers_or_a_message(tmp_path_factory, body):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    for delimiter in ",; ":
        path.write_text(f"y_m{delimiter}z_m\n{body}")
        try:
            assert np.isfinite(values(read_columns(path, ["y_m", "z_m"]))).all()
        except InputError as error:
            assert "noise.csv" in str(error)


@pytest.mark.parametrize("delimiter", ",\t ")
def test_a_long_table_is_checked_like_a_short_one(read, delimiter):
    def long(ending):
        rows = "".join(f"{n},2,3.125\n" for n in range(200))
        return read(f"time_ms,mach,q_pa\n# start\n{rows}{ending}".replace(",", delimiter))

    assert long("")["time_s"].tolist() == [n / 1000 for n in range(200)]
    assert long("").lines[-1] == 202
    for ending in ("1,2\n", "1,nan,3\n", "1,2,3,4\n", "1,2,3.1"):
        with pytest.raises(InputError, match="line 203"):
            long(ending)


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000 columns"):
        read(HEADER.strip() + ",x" * 3000)
    monkeypatch.setattr(sheet, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="limit of 100 rows"):
        read(HEADER + "1,2,3\n" * 1000)


def workbook(edit=lambda xml: xml, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        page.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            page.append(row)
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, edit(source.read(name)))
    return edited.getvalue()


ROWS = [["Run 4"], [], [None, *NAMES], [None, 0.5, 24, 1250.5], [], [None, "-1.25", 9.5, 850]]


def test_workbook(read):
    found = read(workbook(notes=[["mach", "is the Mach number"]], data=ROWS, hidden=ROWS))
    assert values(found) == VALUES
    assert found.lines.tolist() == [4, 6]
    with pytest.raises(InputError, match="sheets 'one' and 'two'"):
        read(workbook(one=ROWS, two=ROWS))


def test_formulas_give_only_their_saved_values(read):
    def saved(value):
        def edit(xml):
            return re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%s</v>" % value, xml)

        return read(workbook(edit, data=[NAMES, [1, 2, "=A2+B2"]]), gaps=NAMES)["q_pa"]

    assert saved(b"3") == [3]
    for placeholder in (b"", b"0"):
        with pytest.raises(
            InputError, match=r"sheet 'data', line 2: the formula .* no saved value"
        ):
            saved(placeholder)


def test_a_workbook_that_unpacks_too_far(read, monkeypatch):
    monkeypatch.setattr("fadsopt.files.columns.workbook.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(workbook(data=ROWS))


@pytest.mark.parametrize(
    "rows",
    [
        "1 Jan 2000   0.5      24     1 250\n2 Jan 2000   1.5      24     1 350\n",
        "1 Jan 2000   0.5      24     1250\n2 Jan 2000   1.5      850\n",
        "1 Jan 2000   0.5      24     1250   7\n2 Jan 2000   1.5      24     850    7\n",
    ],
    ids=["thousands or two columns", "a cell that slid left", "a column with no name"],
)
def test_fixed_widths_are_not_guessed(read, rows):
    with pytest.raises(InputError, match="line 2"):
        read("Date         time_s   mach   q_pa\n" + rows, gaps=NAMES)


def test_a_soft_hyphen_that_may_be_a_minus_sign_is_not_dropped(read):
    with pytest.raises(InputError, match="not a finite number"):
        read(CLEAN.replace("-", "\xad"))


def test_invisible_characters_go_from_workbooks_and_frames_but_not_from_persian(read, tmp_path):
    name, header = "نیم\u200cرخ", ["name", "q (\u2060kPa)"]
    rows = [["P1\u200b", "\u200e2"], [name, "3"]]
    book = Workbook()
    for row in (header, *rows):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    for source in (tmp_path / "book.xlsx", dict(zip(header, zip(*rows, strict=True), strict=True))):
        found = read_columns(source, ["name", "q_pa"], text=["name"])
        assert values(found) == [["P1", name], [2000, 3000]]
