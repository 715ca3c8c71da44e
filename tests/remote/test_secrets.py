"""One marker, planted as every kind of secret, is found nowhere but where the user wrote it."""

import json
import logging
import socket
import tarfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from support.lakes import Desk
from support.secrets import LEAK, MARKER, OLD_ADDRESSES, OLD_FILES, OLD_PORT, files_that_leak
from support.sites import Answer, bucket_error, day_file, web_site
from support.tick_files import WEEK, trades, write
from voltick.settings.addresses import hide_addresses, shown


class Witness(Desk):
    """Keeps all that the commands print."""

    said = ""

    def __call__(self, *arguments, expect=0):
        outcome = super().__call__(*arguments, expect=expect)
        self.said += outcome.out + outcome.err
        return outcome

    def leaks(self):
        """In what was printed, and in the tables that name files, which DuckDB may compress."""
        texts = {"output": self.said} | {
            name: str(self.sql(f"SELECT DISTINCT {name}::VARCHAR FROM {name}").rows())
            for name in ("files", "runs", "provenance", "rejects", "days", "summary")
        }
        return [name for name, text in texts.items() if LEAK.search(text.encode())]


@pytest.mark.parametrize(
    ("address", "start"),
    [
        ("https://x.org/a.csv?pwd=S3CRET", "https://x.org/a.csv#"),
        ("https://x.org:8443/S3CRET/a.csv.gz", "https://x.org:8443/a.csv.gz#"),
        ("https://x.org/get/S3CRET", "https://x.org/#"),
        ("https://x.org/a.csv;session=S3CRET", "https://x.org/a.csv#"),
        ("https://x.org?S3CRET", "https://x.org/#"),
        ("https://x.org/a b.csv?q=it is S3CRET", "https://x.org/a b.csv#"),
        ("HTTPS://S3CRET@x.org/a.csv#S3CRET", "HTTPS://x.org/a.csv#"),
        ("ftp://me:S3CRET/1@x.org/a.csv", "ftp://unknown-host/a.csv#"),
        ("s3://ticks/a.csv?versionId=S3CRET", "s3://ticks/a.csv#"),
    ],
)
def test_an_address_is_shown_by_host_name_and_hash(address, start):
    name = shown(address)
    assert (name[:-10], shown(name)) == (start, name) and name != shown(address + "1")
    assert hide_addresses(f"a = \"{address}\"\nb = '{address}'") == f"a = \"{name}\"\nb = '{name}'"


@pytest.mark.parametrize("plain", ["https://x.org/a.csv", "s3://b/202?/day=1/*", "C:/a?b=c.csv"])
def test_a_name_with_nothing_to_hide_stays(plain):
    assert shown(plain) == plain


def faults(site):
    """What a server may do, repeating the request's secrets wherever it can, by file name."""
    by_another_name = site.address.replace("127.0.0.1", "localhost")
    return {
        "denied": Answer(f"HTTP/1.0 401 Bad token {MARKER}", MARKER.encode()),
        "busy": Answer(503, MARKER.encode(), {"Retry-After": MARKER}),
        "garbled": Answer(f"Bad token {MARKER}"),
        "silent": None,
        "cut": Answer(200, day_file(WEEK[0]), cut_at=100),
        "page": Answer(200, f"<html>Bad token {MARKER}".encode()),
        "echo": Answer(200, f"error,Bad token {MARKER}\n1,2\n".encode()),
        "json": Answer(200, json.dumps({"error": f"Bad token {MARKER}"}).encode()),
        "packed": Answer(200, MARKER.encode(), {"Content-Encoding": "gzip"}),
        "away": Answer(302, headers={"Location": f"{by_another_name}/?pwd={MARKER}"}),
        "astray": Answer(302, headers={"Location": f"http://127.0.0.1:{MARKER}/"}),
        "circle": Answer(302, headers={"Location": f"{site.address}/circle.csv?{MARKER}"}),
    }


def plant(desk, site, secure_site, closed, secret, tmp_path):
    """Writes sources of which two load, and returns how many fail."""
    answers = faults(site)
    site.files[f"/{MARKER}/good.csv"] = day_file(WEEK[0]) + (
        f"20180108,15:59:00.000,N,ABC,,,100,Bad token {MARKER},00\n".encode()
    )
    site.files["/rival.csv"] = day_file(WEEK[0], version=1)

    def twist(asked, answer):
        if asked.target.startswith("/ticks"):
            return bucket_error(400, "ExpiredToken", MARKER)
        return answers.get(Path(asked.target.partition("?")[0]).stem, answer)

    site.twist = twist
    secure_site.twist = lambda *_: Answer(302, headers={"Location": f"{site.address}/?{MARKER}"})
    failing = [
        *(f"{site.address}/{secret}/{name}.csv?jwt={secret}" for name in (*answers, "absent")),
        site.address.replace("//", "//me:${TOKEN}@") + "/denied.csv",
        f"{secure_site.address}/down.csv?code={secret}",
        f"{closed}/a.csv?{secret}",
        f"http://127.0.0.1:{secret}/a.csv",
        f"{site.address}/a.csv?a=${{UNSET}}&b={secret}",
        f"{site.address.replace('http', 'ftp')}/{secret}/a.csv",
        "s3://ticks/${TOKEN}/*.csv",
        "s3://${TOKEN}!/a.csv",
    ]
    sources = [{"path": path} for path in failing]
    sources += [
        {"path": "s3://ticks/a", "endpoint": f"{closed}/{secret}"},
        {"path": "s3://ticks/b", "profile": "broken"},
        {"path": f"{site.address}/{secret}/good.csv?pwd={secret}"},
        {"path": f"{site.address}/rival.csv?pwd={secret}"},
        {"path": "incoming"},
    ]
    (tmp_path / "aws-credentials").write_text(f"[broken]\naws_access_key_id = {MARKER}\n")
    with (desk.root / "voltick.toml").open("a") as settings:
        settings.write(f"\n# Was {site.address}/old.csv?pwd={secret}\n")
        for source in sources:
            lines = (f'{key} = "{value}"\n' for key, value in source.items())
            settings.write("[[sources]]\n" + "".join(lines))
    return len(sources) - 3


@pytest.fixture
def closed():
    """The address of a port that is ours, and takes no connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.mark.xdist_group("secrets")
@pytest.mark.parametrize("secret", [MARKER, "${TOKEN}"])
def test_no_secret_gets_out(
    secret, site, secure_site, closed, database, tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    for name in ("TOKEN", "PGPASSWORD", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
        monkeypatch.setenv(name, MARKER)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", MARKER)
    (netrc := tmp_path / "netrc").write_text(f"machine 127.0.0.1 login me password {MARKER}\n")
    wrds = f"host=127.0.0.1 port={database.port} sslmode=disable username=me symbols=IBM"
    wrds += " start=2018-01-08 end=2018-01-08"
    desk = Witness(tmp_path / "out/lake", *(f"wrds.{key}" for key in wrds.split()))
    failing = plant(desk, site, secure_site, closed, secret, tmp_path)
    good = f"{site.address}/{secret}/good.csv?pwd={secret}"
    with web_site() as listener:
        listener.twist = lambda asked, answer: Answer(500 if "down" in asked.target else 200)
        hook = listener.address.replace("http://", f"json://me:{MARKER}@")
        monkeypatch.setenv("VOLTICK_NOTIFY", f"{hook}/{MARKER} {hook}/down nowhere://{MARKER}")
        monkeypatch.setattr("voltick.upkeep.notify._MOST_LINES", 100)
        desk.run(expect=1)
        failures = desk.value("SELECT note FROM runs").splitlines()
        assert len(failures) >= failing + 1 and "did not accept the password" in failures[0]
        assert desk.value("SELECT count(*) FROM rejects") == 1
        assert "conflict" in desk.sql("SELECT status FROM files")["status"]
        for command in (["status"], ["config"], ["verify"], ["show", "ABC"], ["report"]):
            desk(*command, expect=None)

        netrc.write_text(f"machine 127.0.0.1 login me password two {MARKER}\n")
        write(desk.incoming / "local.csv", trades("ABC", WEEK[1]))
        assert "netrc cannot be read near line" in " ".join(desk.run(good, expect=1).err.split())
        assert desk.value("SELECT count(*) FROM trades WHERE date = ?", [WEEK[1]]) == 40
        desk("export", tmp_path / "out/package")
        desk("export", tmp_path / "out/tables", "--tables")
        desk("export", "s3://ticks/${TOKEN}", "--tables", expect=1)
        desk("remove", good, expect=1)
        desk.run(site.address.replace("//", f"//me:{MARKER}@"), expect=2)
        desk("inspect", good, expect=2)
        written = (settings := desk.root / "voltick.toml").read_text()
        settings.write_text(f'sources = ["{good}"]')
        desk.run(expect=2)
        settings.write_text(written)

    notified = b"".join(asked.body for asked in listener.asked)
    assert b"netrc" in notified and b"echo.csv" in notified and not LEAK.search(notified)
    assert not LEAK.search(caplog.text.encode()) and desk.leaks() == []
    assert shown(f"{site.address}/{secret}/echo.csv?jwt={secret}") in desk.said
    assert files_that_leak(tmp_path / "out") == (["lake/voltick.toml"] if secret == MARKER else [])


def test_a_source_is_named_whole_or_by_its_short_name(desk, site):
    site.files["/a.csv"] = day_file(WEEK[0])
    address = f"{site.address}/a.csv?pwd={MARKER}"
    desk.run(address)
    desk.run(name := desk.value("SELECT path FROM files"), "--timezone", "America/New_York")
    written = (settings := desk.root / "voltick.toml").read_text()
    settings.unlink()
    told = desk("verify", "--repair", expect=None).err
    assert "write the whole address" in " ".join(told.split())
    assert settings.read_text() == written.replace(address, name)
    settings.write_text(written)
    for given, is_followed in ((address, True), (name, False)):
        desk("remove", name)
        assert desk.value("SELECT count(*) FROM trades") == 0
        told = desk("restore", given).err
        assert desk.value("SELECT count(*) FROM trades") == 40
        assert (address in (desk.root / "voltick.toml").read_text()) == is_followed
        assert ("whole address" in " ".join(told.split())) != is_followed
    assert "only the short name" in " ".join(desk.run(name, expect=2).err.split())


@pytest.mark.xdist_group("secrets")
@pytest.mark.parametrize("secret", [MARKER, "${TOKEN}"])
def test_an_old_lake_goes_on_and_stops_showing_its_addresses(secret, tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name("old_lake.tar.xz")) as archive:
        archive.extractall(tmp_path / "out", filter="data")
    lake = tmp_path / "out/lake"
    before = {path.partition("/")[0] for path in files_that_leak(lake)}
    assert before >= {"data", "lake.duckdb", "manifest.sqlite", "report"}
    monkeypatch.setenv("TOKEN", MARKER)
    settings = lake / "voltick.toml"
    settings.write_text(settings.read_text("utf-8").replace(MARKER, secret), "utf-8")
    desk = Witness(lake, "refresh.keep_superseded_days=0")
    name = shown(OLD_ADDRESSES["good"].replace(MARKER, secret))
    with ExitStack() as stack:
        try:
            site = stack.enter_context(web_site(port=OLD_PORT))
        except OSError:
            pytest.skip(f"port {OLD_PORT}, which the old lake names, is taken")
        site.files = dict(OLD_FILES)
        desk.run(expect=1)
        current = desk.sql("SELECT path FROM files WHERE is_current AND rows > 0")["path"]
        assert len(current) == 3 and name in current
        assert desk.value("SELECT count(DISTINCT path) FROM files") == len(OLD_FILES)
        assert desk.value("SELECT count(*) FROM trades WHERE date = ?", [WEEK[0]]) == 40
        assert desk.sql("SELECT file FROM rejects")["file"].to_list() == [name]
        assert desk.leaks() == []
        assert files_that_leak(lake) == (["voltick.toml"] if secret == MARKER else [])

        site.asked.clear()
        site.files[f"/{MARKER}/good.csv"] = day_file(WEEK[0], version=1)
        desk.run(expect=1)
    assert {Path(asked.target).name.partition(".")[0] for asked in site.gets()} == {
        "good",
        "refused",
        "absent",
    }
    assert desk.value("SELECT status FROM files WHERE is_current AND path = ?", [name]) == "loaded"
