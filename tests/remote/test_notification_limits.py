"""Apprise's own Pushover and Discord clients, pointed at a listener with those services' limits."""

import json
import re
from urllib.parse import parse_qs

import pytest
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.pushover import NotifyPushover

from support.sites import Answer
from voltick.lake.layout import Layout
from voltick.upkeep.notify import notify

SERVICES = {
    "pushover": (f"pover://{'u' * 30}@{'t' * 30}", 1024),
    "discord": (f"discord://{'1' * 18}/{'t' * 68}", 2000),
}


def text_of(asked):
    if asked.body.startswith(b"{"):
        return json.loads(asked.body)["content"]
    return parse_qs(asked.body.decode())["message"][0]


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("length", [220, 5000])
def test_many_or_long_failures_fit_and_are_counted(site, tmp_path, monkeypatch, service, length):
    address, limit = SERVICES[service]
    for client in (NotifyPushover, NotifyDiscord):
        monkeypatch.setattr(client, "notify_url", site.address)
    monkeypatch.setenv("VOLTICK_NOTIFY", address)
    site.twist = lambda asked, answer: Answer(200 if len(text_of(asked)) <= limit else 400, b"{}")
    failures, warnings = [f"{number}.csv ".ljust(length, "é") for number in range(20)], []
    for _ in range(2):
        notify(Layout(tmp_path), warnings.append, failures)
    (text,) = map(text_of, site.asked)
    assert warnings == [] and "Failed: 0.csv" in text
    assert text.count("Failed:") + int(re.search(r"And (\d+) more", text)[1]) == 20
