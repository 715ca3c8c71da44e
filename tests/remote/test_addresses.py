"""Buckets and web addresses as sources."""

import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import boto3
import polars as pl
import pytest

from support.lakes import Desk
from support.servers import seaweed
from support.tick_files import HEADER, WEEK, trades
from voltick.settings.source import Source
from voltick.stages.fetch import remote
from voltick.stages.ingest import task

pytestmark = pytest.mark.xdist_group("buckets")


def day_file(day, version=0):
    return "\n".join([HEADER, *trades("ABC", day, version=version), ""]).encode()


def days(desk):
    return desk.value("SELECT count(*) FROM days")


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    with seaweed(tmp_path_factory.mktemp("seaweed")) as address:
        yield address


@pytest.fixture
def bucket(endpoint, monkeypatch):
    variables = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": "me", "SECRET_ACCESS_KEY": "hush"}
    for name, value in (
        variables | {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}
    ).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    client = boto3.Session().client("s3", endpoint_url=endpoint)
    if not client.list_buckets()["Buckets"]:
        client.create_bucket(Bucket="ticks")
    return lambda key, content: client.put_object(Bucket="ticks", Key=key, Body=content)


@pytest.fixture
def downloads(monkeypatch):
    seen = []
    monkeypatch.setattr(
        task, "download", lambda file, to: (seen.append(file.address), remote.download(file, to))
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


@pytest.fixture
def site():
    class Handler(BaseHTTPRequestHandler):
        content, cut_off = day_file(WEEK[0]), 0

        def do_HEAD(self):
            self.send_response(200 if self.path == "/abc.csv" else 404)
            self.send_header("ETag", hashlib.sha256(self.content).hexdigest())
            self.send_header("Content-Length", len(self.content))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            Handler.cut_off -= 1
            self.wfile.write(self.content[: 500 if Handler.cut_off >= 0 else None])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield Handler, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_web_address_is_tried_again_and_never_half_read(desk, site, downloads):
    handler, address = site
    handler.cut_off = 4
    assert "next run tries again" in " ".join(desk.run(f"{address}/abc.csv", expect=1).err.split())
    assert desk.value("SELECT count(*) FROM trades") == 0
    desk.run()
    desk.run()
    assert (desk.value("SELECT count(*) FROM trades"), len(downloads)) == (40, 5)
    handler.content = day_file(WEEK[1])
    assert "404" in desk.run(f"{address}/gone.csv", expect=1).err and days(desk) == 2


def test_an_address_with_a_secret_is_not_stored(desk, site):
    for address in (site[1].replace("//", "//me:hush@"), f"{site[1]}/a.csv?X-Amz-Signature=hush"):
        assert (
            "hush" not in desk.run(address, expect=2).err + (desk.root / "voltick.toml").read_text()
        )
