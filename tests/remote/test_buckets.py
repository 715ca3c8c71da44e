"""Buckets as sources, on SeaweedFS, and on a server that answers as Amazon documents."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import boto3
import polars as pl
import pytest

from support.lakes import Desk
from support.servers import seaweed
from support.sites import bucket_error, day_file, web_site
from support.tick_files import WEEK
from voltick.lake.layout import Layout
from voltick.settings.source import Source
from voltick.stages.fetch import remote
from voltick.stages.fetch.files import is_same_version
from voltick.stages.ingest import task
from voltick.stages.ingest.discover import files_of
from voltick.stages.ingest.stage import _is_meant

pytestmark = [pytest.mark.xdist_group("buckets"), pytest.mark.no_analyses]


def days(desk):
    return desk.value("SELECT count(*) FROM days")


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    with seaweed(tmp_path_factory.mktemp("seaweed")) as address:
        yield address


@pytest.fixture
def bucket(endpoint, monkeypatch):
    variables = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": "me", "SECRET_ACCESS_KEY": "hush"}
    for name, value in variables.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    client = boto3.Session().client("s3", endpoint_url=endpoint)
    if not client.list_buckets()["Buckets"]:
        client.create_bucket(Bucket="ticks")
    return lambda key, content: client.put_object(Bucket="ticks", Key=key, Body=content)


@pytest.fixture
def downloads(monkeypatch):
    seen = []
    monkeypatch.setattr(
        task, "download", lambda file, to: seen.append(file.name) or remote.download(file, to)
    )
    return seen


def test_a_bucket_is_followed_and_nothing_is_downloaded_twice(desk, bucket, downloads, monkeypatch):
    for key, day in (("a/2018/1.csv", WEEK[0]), ("a/2.csv", WEEK[1]), ("a/3.txt", WEEK[2])):
        bucket(key, day_file(day))
    desk.run("s3://ticks/a/**/*.csv")
    bucket("a/2.csv", day_file(WEEK[1]))
    bucket("a/4.csv", day_file(WEEK[3]))
    desk.run()
    assert (days(desk), len(downloads)) == (3, 3)
    bucket("a/2.csv", day_file(WEEK[1], version=1))
    assert "s3://ticks/a/2.csv has changed" in desk.run().err
    desk("remove", "s3://ticks/a/4.csv")
    desk.run()
    assert days(desk) == 2 and not list((desk.root / ".scratch").glob("*"))

    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    (desk.incoming / "local.csv").write_bytes(day_file(WEEK[4]))
    told = desk.run(expect=1).err
    assert "cannot be reached" in told and "wrong-secret" not in told and days(desk) == 3


def test_plain_tables_go_to_a_bucket(desk, bucket, tmp_path):
    (desk.incoming / "local.csv").write_bytes(day_file(WEEK[0]))
    desk.run()
    bucket("out/measures.parquet", b"Mine.")
    assert "--overwrite" in desk("export", "s3://ticks/out", "--tables", expect=2).err
    desk("export", "s3://ticks/out", "--tables", "--overwrite")
    desk("export", "s3://ticks/out", "--tables")
    (file,) = remote.list_source(Source(path="s3://ticks/out/measures.*"))
    remote.download(file, copy := tmp_path / "measures.parquet")
    assert pl.read_parquet(copy).sort(pl.all()).equals(desk.sql("FROM measures").sort(pl.all()))


def test_a_long_listing_is_read_whole(bucket):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: bucket(f"many/{number}.csv", b""), range(1010)))
    assert len(remote.list_source(Source(path="s3://ticks/many"))) == 1010


def test_real_days_from_a_bucket_give_what_the_files_give(desk, bucket, reference_data, tmp_path):
    paths = [
        reference_data / f"ticks/highfrequency/{name}.csv.gz"
        for name in ("sample_tdataraw_microseconds", "sample_qdataraw_microseconds")
    ]
    for path in paths:
        bucket(f"real/{path.name}", path.read_bytes())
    desk.run("s3://ticks/real")
    (files := Desk(tmp_path / "files")).run(*paths)
    assert desk.sql("FROM measures ORDER BY ALL").equals(files.sql("FROM measures ORDER BY ALL"))


def names(path, **keys):
    return [file.name for file in remote.list_source(Source(path=path, **keys))]


def test_one_object_needs_no_right_to_list(bucket, monkeypatch, tmp_path):
    bucket("one/a.csv", b"abc")
    (listed,) = remote.list_source(Source(path="s3://ticks/one/a.csv"))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "reader")
    (file,) = remote.list_source(Source(path="s3://ticks/one/a.csv"))
    assert is_same_version(remote.download(file, tmp_path / "copy"), listed.stamp)
    assert (tmp_path / "copy").read_bytes() == b"abc"
    with pytest.raises(OSError, match="s3:ListBucket"):
        names("s3://ticks/one/*.csv")


@pytest.mark.parametrize("pattern", ["", "/**/*.csv", "/.old", "/.old/b.csv", "/.o*/*.csv", "/*"])
def test_a_bucket_hides_what_a_disk_hides(bucket, tmp_path, pattern):
    for key in ("a.csv", ".a.csv", ".old/b.csv", "in/.sync/c.csv", "in/d.csv", "in/e.csv.part"):
        bucket(f"hiding/{key}", b"")
        (tmp_path / "hiding" / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "hiding" / key).touch()
    on_disk = files_of(Layout(tmp_path), f"hiding{pattern}")
    listed = filter(_is_meant, remote.list_source(Source(path=f"s3://ticks/hiding{pattern}")))
    expected = {f"s3://ticks/{path.relative_to(tmp_path).as_posix()}" for path in on_disk}
    assert expected and {file.name for file in listed} == expected


def test_variables_are_filled_in_where_the_user_wrote_them(bucket, monkeypatch, tmp_path):
    bucket("desk7/${OTHER}.csv", b"abc")
    monkeypatch.setenv("DESK", "desk7")
    monkeypatch.setenv("OTHER", "not for the bucket's owner")
    (file,) = remote.list_source(Source(path="s3://ticks/${DESK}/*.csv"))
    remote.download(file, tmp_path / "copy")
    assert file.name == "s3://ticks/${DESK}/${OTHER}.csv"
    assert (tmp_path / "copy").read_bytes() == b"abc"


@pytest.fixture
def session(site, monkeypatch):
    """A login with a session's token, and an object on a server that lets nobody list."""
    for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"):
        monkeypatch.setenv(f"AWS_{name}", name.lower())
    site.files["/ticks/a.csv"] = bytes(range(256)) * 40
    site.twist = lambda asked, answer: (
        bucket_error(403, "AccessDenied") if "list-type" in asked.target else answer
    )
    return remote.list_source(Source(path="s3://ticks/a.csv"))[0]


@pytest.mark.parametrize(
    ("status", "code", "advice", "tries"),
    [
        (400, "ExpiredToken", "login has expired", 1),
        (403, "InvalidObjectState", "archived.*restore-object", 1),
        (403, "RequestTimeTooSkewed", "clock", 1),
        (403, "SignatureDoesNotMatch", "AWS_SECRET_ACCESS_KEY", 1),
        (404, "NoSuchKey", "check the address", 1),
        (400, "RequestTimeout", "RequestTimeout", 3),
        (503, "SlowDown", "SlowDown", 3),
    ],
)
def test_each_refusal_has_its_own_advice(site, session, tmp_path, status, code, advice, tries):
    site.asked.clear()
    site.twist_gets(lambda answer: bucket_error(status, code))
    with pytest.raises(OSError, match=advice):
        remote.download(session, tmp_path / "copy")
    assert len(site.asked) == tries


def test_a_cut_object_is_resumed(site, session, tmp_path):
    site.twist_gets(lambda answer: replace(answer, cut_at=3000))
    remote.download(session, tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == site.files["/ticks/a.csv"]


def test_a_sessions_token_goes_to_a_vendor_only_by_a_profile(site, session, tmp_path):
    assert site.asked[-1].headers["X-Amz-Security-Token"] == "session_token"
    (tmp_path / "aws-credentials").write_text(
        "[vendor]\naws_access_key_id = theirs\naws_secret_access_key = hush\n"
    )
    with web_site() as vendor:
        vendor.files, vendor.twist = site.files, site.twist
        with pytest.raises(OSError, match='profile = "NAME"'):
            names("s3://ticks/*", endpoint=vendor.address)
        assert "Authorization" not in vendor.asked[-1].headers
        assert names("s3://ticks/a.csv", endpoint=vendor.address, profile="vendor")
        assert "Credential=theirs/" in vendor.asked[-1].headers["Authorization"]
        assert not any("session_token" in str(asked.headers) for asked in vendor.asked)
        with pytest.raises(OSError, match="profile absent is not in"):
            names("s3://ticks/a.csv", endpoint=vendor.address, profile="absent")
