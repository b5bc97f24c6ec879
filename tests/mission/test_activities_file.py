from datetime import datetime, timezone

import pytest

from mission.errors import InputError
from mission.reading.activities import read_activities
from tests.support.plans import fleet

CLEAN = "id,x,y,z,start,duration,model,deadline\ncafé,10.5,-20,30,600,90,ssdlite-person,800\n"


@pytest.fixture
def read(tmp_path):
    def read(content, start=None, **settings):
        (tmp_path / "jobs.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_activities(tmp_path / "jobs.csv", fleet(**settings), start)

    return read


def test_only_place_start_and_duration_are_needed(read):
    (job,), start = read("x,y,z,start,duration\n1,2,30,600,90")
    assert (job.id, job.place, job.end_s, job.model, job.deadline_s, start) == ("a1", (1, 2, 30), 690, None, None, None)
    assert (job.utility_capture, job.utility_onboard, job.utility_ontime) == (1, 0, 0)


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", ";").replace("10.5", "10,5"),
        CLEAN.replace("start,duration", "Start,END").replace(",90,", ",690,"),
        f"Tuesday's jobs,,\n\n{CLEAN},,,\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, variant):
    assert read(variant) == read(CLEAN)


def test_latitude_and_longitude_become_metres_from_the_depot(read):
    (job,), _ = read("lat,lon,alt,start,duration\n13.0255156,77.5698660,50,600,60")
    assert job.place == pytest.approx((300, 400, 50), abs=0.1)


def test_dates_put_second_0_just_before_the_first_take_off(read):
    (job,), start = read("x,y,z,start,end,deadline\n0,400,30,2027-03-04 14:00+05:30,2027-03-04T08:33Z,900")
    assert start == datetime(2027, 3, 4, 8, 27, tzinfo=timezone.utc)
    assert (job.start_s, job.duration_s) == (180, 180)


@pytest.mark.laptop
def test_local_times_are_read_in_the_fleets_zone_unless_a_clock_change_repeats_them(read):
    header, start = "x,y,z,start,duration\n0,0,30,", datetime(2027, 10, 31, tzinfo=timezone.utc)
    assert read(header + "2027-10-31 9:00,60", start, timezone="Europe/Berlin")[0][0].start_s == 8 * 3600
    with pytest.raises(InputError, match="skips or repeats"):
        read(header + "2027-10-31 02:30,60", timezone="Europe/Berlin")


def test_every_bad_row_is_reported_at_once_with_its_line_and_column(read):
    rows = ["a,1,2,30,600,ten,", "b,1,nan,30,600,60,", "c,1,2,30,600,60,ssdlite", "d,1,2,30,600,0,"]
    rows += ["e,1,2,30,600,60,", "e,1,2,30,700,60,", "f,1,2,,600,60,", "g,1,5,2,30,600,60,x", "h,1,2,30,14:30,60,"]
    with pytest.raises(InputError) as caught:
        read("\n".join(["id,x,y,z,start,duration,model", *rows]))
    assert [line.split("jobs.csv, ")[1].split(";")[0] for line in str(caught.value).splitlines()] == [
        "line 2: duration: 'ten' is not a number",
        "line 3: y: 'nan' is not a number",
        "line 4: unknown model 'ssdlite' (did you mean 'ssdlite-person'?)",
        "line 5: duration: 0 is not between 1 and 604,800",
        "line 7: the id 'e' is already used on line 6",
        "line 8: z is empty",
        "line 9: the row has more values than the header has columns",
        "line 10: start: '14:30' is not seconds, or a date and time such as 2027-03-04 14:00",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("x,y,z,start,duration\n", "no activities"),
        ("x,y,z,start\n1,2,3,4", "no column for duration or end"),
        ("lat,lon,alt,start,duration\n77.57,13.02,30,600,60", "are they swapped"),
        ("x,y,z,start,duration\n0,0,9,5,9\n0,0,9,2027-03-04 14:00Z,9", "seconds among dates"),
        (CLEAN + "Total,10.5,-20,30,600,90,,800", "line 3: this looks like a row of totals"),
        (CLEAN.encode("cp1252"), "line 2: this is not UTF-8"),
    ],
)
def test_a_bad_file_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_misspelt_column_is_not_ignored_in_silence(read, caplog):
    read(CLEAN.replace("deadline", "dealine"))
    assert "did you mean 'deadline'" in caplog.text
