import pytest

from knockon._flows.errors import UsageError
from knockon._flows.settings.toml import read_rows, read_toml

SCENARIO = 'name = "Poříčany, True"\nhandling_min = 5.3\nturns = true\n'
ROWS = "station,wait_min,trains,waits\nPoříčany,2.5,3,true\nNA,0.125,,false\n"


@pytest.fixture
def saved(tmp_path):
    def write(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(SCENARIO.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1250")),
        SCENARIO.replace("\n", "\r"),
        SCENARIO.replace(" =", "\xa0="),
        SCENARIO.replace("5.3", "5,3").replace("true", "TRUE"),
        SCENARIO.replace('= "', "= “").replace('"', "”"),
    ],
)
def test_toml_as_people_save_it(saved, content):
    assert read_toml(saved(content)) == {"name": "Poříčany, True", "handling_min": 5.3, "turns": True}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a = 1,234", "line 1.*ambiguous"),
        ('a = 1\npath = "C:\\data"\n', "line 2.*single quotes"),
        ("kind = station\n", "needs quotes"),
        ('a = "Liège"'.encode("cp1252"), "ambiguous.*UTF-8"),
        ("a = " + "[" * 5000, "nested"),
        (f"[[line]]\ncycles = {'9' * 400}", r"line\[1\].cycles: the number is too large"),
    ],
)
def test_what_cannot_be_read_is_named(saved, content, message):
    with pytest.raises(UsageError, match=message):
        read_toml(saved(content + "\n" if isinstance(content, str) else content))


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.replace(",", ";").replace(".", ",").encode("cp1250"),
        ("Rules\n\n" + ROWS.replace("wait_min", " Wait min").replace(",3,", ",3.0,") + ",,,\n").encode(
            "utf-16"
        ),
        "".join(f"{at - 1 if at else ''},{line}\n" for at, line in enumerate(ROWS.splitlines())),
    ],
)
def test_data_files_as_people_save_them(saved, content):
    assert read_rows(saved(content)) == [
        {"station": "Poříčany", "wait_min": "2.5", "trains": "3", "waits": "true"},
        {"station": "NA", "wait_min": "0.125", "waits": "false"},
    ]


def test_a_short_line_in_a_data_file_is_an_error(saved):
    with pytest.raises(UsageError, match="too few cells: 'A,1'"):
        read_rows(saved(ROWS + "A,1\n"))


def test_thousands_and_dates_in_a_data_file(saved):
    assert read_rows(saved("a;b;day\n3.000;1.234,5;26.10.2025\n3 000;2,5;26-10-2025\n")) == [
        {"a": "3000", "b": "1234.5", "day": "2025-10-26"},
        {"a": "3000", "b": "2.5", "day": "2025-10-26"},
    ]
    with pytest.raises(UsageError, match=r"3\.000 is ambiguous"):
        read_rows(saved("a;b\n3.000;1\n"))
