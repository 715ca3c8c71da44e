"""Web addresses as sources, on servers that misbehave."""

import gzip
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from support.sites import Answer, day_file
from support.tick_files import WEEK
from voltick.settings.source import Source
from voltick.stages.fetch import remote
from voltick.stages.fetch.files import OVERLAP, is_same_version

pytestmark = pytest.mark.no_analyses

LONG = b"".join(b"line %d\n" % number for number in range(5000))
NO_LENGTH = {"Content-Length": None}


@pytest.fixture
def fetch(site, tmp_path):
    site.files["/a.csv"] = LONG

    def fetch(address=f"{site.address}/a.csv"):
        (file,) = remote.list_source(Source(path=address))
        fetch.stamp = remote.download(file, tmp_path / "copy")
        fetch.is_listed_version = is_same_version(fetch.stamp, file.stamp)
        return (tmp_path / "copy").read_bytes()

    return fetch


@pytest.fixture
def pauses(monkeypatch):
    seen = []
    monkeypatch.setattr(time, "sleep", seen.append)
    return seen


def with_headers(answer, headers, **changes):
    return replace(answer, headers=answer.headers | headers, **changes)


def test_a_web_address_is_tried_again_and_never_half_read(desk, site):
    site.files["/abc.csv"] = day_file(WEEK[0])
    site.twist_gets(lambda answer: replace(answer, cut_at=500), times=4)
    told = desk.run(f"{site.address}/abc.csv", expect=1).err
    assert "next run tries again" in " ".join(told.split())
    assert desk.value("SELECT count(*) FROM trades") == 0
    desk.run()
    desk.run()
    assert (desk.value("SELECT count(*) FROM trades"), len(site.gets())) == (40, 5)
    site.files["/abc.csv"] = day_file(WEEK[1])
    assert "404" in desk.run(f"{site.address}/gone.csv", expect=1).err
    assert desk.value("SELECT count(*) FROM days") == 2


@pytest.mark.parametrize("length", [{}, NO_LENGTH])
def test_a_cut_download_goes_on_for_as_long_as_it_gains(site, fetch, length):
    site.twist_gets(lambda answer: with_headers(answer, length, cut_at=6000))
    assert fetch() == LONG and fetch.is_listed_version
    starts = [asked.headers.get("Range", "bytes=0-") for asked in site.gets()]
    assert starts == [f"bytes={at}-" for at in range(0, len(LONG) - OVERLAP, 6000 - OVERLAP)]


def test_a_short_answer_without_a_length_is_not_kept(site, fetch):
    site.twist_gets(lambda answer: Answer(200, LONG[:6000], NO_LENGTH))
    with pytest.raises(OSError, match=f"6,000 bytes of {len(LONG):,}"):
        fetch()


def test_an_answer_whose_end_nothing_confirms_does_not_earn_its_etag(site, fetch):
    site.twist = lambda asked, answer: with_headers(answer, NO_LENGTH)
    assert fetch() == LONG and not fetch.is_listed_version


def test_a_weak_etag_resumes_nothing(site, fetch):
    site.twist = lambda asked, answer: with_headers(
        answer, {"ETag": 'W/"1"'}, cut_at=6000 if len(site.gets()) == 1 else None
    )
    assert fetch() == LONG and not any("Range" in asked.headers for asked in site.gets())


def test_parts_of_two_versions_are_never_joined(site, fetch):
    def replacing(answer):
        site.files["/a.csv"] = LONG.upper() + b"more\n"
        return replace(answer, cut_at=6000)

    site.twist_gets(replacing, times=1)
    assert fetch() == LONG.upper() + b"more\n" and fetch.stamp.startswith(f"{len(LONG) + 5}:")


@pytest.mark.parametrize(
    "busy",
    [
        lambda answer: Answer(200, b"Busy, try later"),
        lambda answer: replace(answer, body=b"Busy, try later. " * 200),
        lambda answer: Answer(200, b"<!DOCTYPE html><p>Busy", {"ETag": '"page"'}),
    ],
)
def test_a_busy_page_is_no_part_of_the_file(site, fetch, busy):
    site.twist_gets(busy, times=1)
    assert fetch() == LONG


def test_a_busy_page_that_passes_for_the_file_is_asked_for_again(desk, site):
    site.files["/abc.csv"] = content = day_file(WEEK[0])
    site.twist_gets(lambda answer: replace(answer, body=b"Busy,now\n".ljust(len(content))), times=2)
    desk.run(f"{site.address}/abc.csv", expect=1)
    assert "abc.csv" in desk.run(expect=None).err
    desk.run()
    assert desk.value("SELECT count(*) FROM trades") == 40


@pytest.mark.parametrize("methods", [("GET",), ("GET", "HEAD")])
def test_a_file_that_is_compressed_unasked_arrives_plain(site, fetch, methods):
    packed = {"headers": {"Content-Encoding": "gzip"}, "body": gzip.compress(LONG)}
    site.twist = lambda asked, answer: (
        with_headers(answer, **packed) if asked.method in methods else answer
    )
    assert fetch() == LONG and fetch.is_listed_version


@pytest.mark.parametrize("length", [{}, NO_LENGTH])
def test_a_file_that_is_made_anew_for_each_request_may_grow(site, fetch, length):
    site.twist = lambda asked, answer: (
        Answer(200, LONG, length) if asked.method == "GET" else Answer(200, LONG[:100])
    )
    assert fetch() == LONG


@pytest.mark.parametrize("refusal", [None, *map(Answer, (400, 403, 404, 405, 500, 501))])
def test_a_server_that_refuses_head_is_asked_with_get(site, fetch, refusal):
    site.twist = lambda asked, answer: refusal if asked.method == "HEAD" else answer
    assert fetch() == LONG and fetch.is_listed_version


def test_the_fault_that_is_told_is_that_of_get(site, fetch):
    site.twist = lambda asked, answer: Answer(405) if asked.method == "HEAD" else None
    with pytest.raises(OSError, match=r"connection failed \(RemoteProtocolError\)"):
        fetch()


@pytest.mark.parametrize("method", ["HEAD", "GET"])
@pytest.mark.parametrize("is_date", [False, True])
def test_retry_after_is_waited_for(site, fetch, pauses, method, is_date):
    wait = format_datetime(datetime.now(UTC) + timedelta(seconds=100), True) if is_date else "100"
    site.twist = lambda asked, answer: (
        Answer(429, headers={"Retry-After": wait})
        if asked.method == method and not pauses
        else answer
    )
    assert fetch() == LONG and len(site.asked) == 3
    assert pauses == [pytest.approx(100, abs=50 if is_date else 0)]


def test_a_long_wait_is_left_to_the_next_run(site, fetch, pauses):
    site.twist = lambda asked, answer: Answer(503, headers={"Retry-After": "3600"})
    with pytest.raises(OSError, match="asks to wait 60 minutes"):
        fetch()
    assert (len(site.asked), pauses) == (1, [])


def test_a_login_follows_a_redirect_into_encryption_and_never_out(
    site, secure_site, fetch, tmp_path
):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password hush\n")
    secure_site.twist = lambda *_: Answer(302, headers={"Location": f"{site.address}/a.csv"})
    with pytest.raises(OSError, match="from https to http"):
        fetch(f"{secure_site.address}/a.csv")
    assert site.asked == []

    secure_site.files, secure_site.twist = site.files, site.twist
    site.twist = lambda *_: Answer(301, headers={"Location": f"{secure_site.address}/a.csv"})
    assert fetch() == LONG
    assert secure_site.gets()[-1].headers["Authorization"] == "Basic bWU6aHVzaA=="


def test_an_untrusted_certificate_is_named(secure_site, fetch, no_public_authorities, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", no_public_authorities)
    with pytest.raises(OSError, match="certificate is not trusted"):
        fetch(f"{secure_site.address}/a.csv")


def test_variables_fill_any_part_of_an_address(site, fetch, monkeypatch):
    address = site.address.replace("//", "//me:${WORD}@") + "/${FILE}?key=${KEY}"
    with pytest.raises(OSError, match="variable WORD is not set"):
        fetch(address)
    for name, value in {"WORD": "a/b@c", "FILE": "a.csv", "KEY": "k%2B1"}.items():
        monkeypatch.setenv(name, value)
    assert fetch(address) == LONG
    assert site.asked[-1].target == "/a.csv?key=k%2B1"
    assert site.asked[-1].headers["Authorization"] == "Basic bWU6YS9iQGM="
