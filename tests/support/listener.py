"""A server on 127.0.0.1 in the place of a chat service and of a heartbeat monitor."""

import json
from contextlib import contextmanager

from support.sites import Answer, web_site

SECRET = "hunter2"


class Listener:
    def __init__(self, site):
        self.site, self.status, self._messages, self._beats = site, 200, [], 0
        site.twist = self._answer
        self.variables = {
            "VOLTICK_NOTIFY": site.address.replace("http://", f"json://desk:{SECRET}@"),
            "VOLTICK_HEARTBEAT": f"{site.address}/{SECRET}",
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }

    def _answer(self, asked, _):
        if self.status == 200 and asked.method == "POST":
            self._messages.append(json.loads(asked.body))
        self._beats += self.status == 200 and asked.target == f"/{SECRET}"
        return Answer(self.status)

    def news(self):
        """The title and the lines of each message since the last look."""
        messages, self._messages = self._messages, []
        return [(one["title"].partition(": ")[2], one["message"].splitlines()) for one in messages]

    def beats(self):
        """The heartbeats since the last look."""
        beats, self._beats = self._beats, 0
        return beats


@contextmanager
def listening():
    with web_site() as site:
        yield Listener(site)
