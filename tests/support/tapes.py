"""A vendor's rows, of which one file shows a window, beside a model of what must be stored."""

from datetime import datetime, timedelta

from support.tick_files import WEEK


class Tape:
    """``rows`` are the vendor's as they stand, and ``seen`` those that were ever delivered."""

    def __init__(self, chance):
        self.chance, self.rows, self.seen, self.window = chance, self.drawn(chance), set(), []

    def show(self, window):
        self.window = window
        self.seen.update(window)

    def roll(self, shortest=1):
        """Any length and any step, backwards and past a gap too."""
        length = self.chance.choice([shortest, shortest + 1, 15, 30, 70, len(self.rows)])
        now = self.rows.index(self.window[0]) if self.window else 0
        step = self.chance.choice(
            [0, 1, 2, len(self.window) - 1, len(self.window), self.chance.randint(-60, 60)]
        )
        start = max(min(now + step, len(self.rows) - shortest), 0)
        self.show(self.rows[start : start + length])

    def change(self, window, gone):
        self.rows = [row for row in self.rows if row not in gone] + window
        self.rows.sort(key=lambda row: row[0])
        self.seen -= gone
        self.show(window)

    def edit(self):
        """Deletes and revises rows inside the window. At its edges, they could be cut off."""
        first, last = self.window[0][0], self.window[-1][0]
        inner = [row for row in self.window if first < row[0] < last]
        chosen = self.chance.sample(inner, min(len(inner), self.chance.randint(1, 4)))
        revised = {row: (row[0], self.chance.randint(4000, 6000) / 100) for row in chosen[1:]}
        window = [revised.get(row, row) for row in self.window if row not in chosen[:1]]
        self.change(window, set(self.window))

    def correct_clock(self):
        """Other rows within the span that the window then has are contradicted by it."""
        shift = self.chance.choice(self.SHIFTS) * self.chance.choice([1, -1])
        window = [(stamp + shift, value) for stamp, value in self.window]
        within = {row for row in self.rows if window[0][0] <= row[0] <= window[-1][0]}
        self.change(window, {*self.window, *within})


class Ticks(Tape):
    NAME, HEADER = "window.csv", "DT,PRICE,SYMBOL"
    QUERY = "SELECT time::TIMESTAMP, price FROM trades WHERE symbol = 'WIN'"
    # The odd microseconds keep a shifted row off the stamp of any other.
    SHIFTS = tuple(timedelta(seconds=seconds) for seconds in (3600.000101, 0.010007, 420.100003))

    @staticmethod
    def drawn(chance):
        prices = iter(chance.sample(range(4900, 5100), 160))
        return [
            (datetime.fromisoformat(f"{day} 10:40") + timedelta(minutes=minute), next(prices) / 100)
            for day in WEEK[1:]
            for minute in sorted(chance.choices(range(0, 250, 5), k=40))
        ]

    @staticmethod
    def lines(rows):
        return [f"{stamp:%Y-%m-%d %H:%M:%S.%f},{price},WIN" for stamp, price in rows]


class Table(Tape):
    NAME, HEADER = "table.csv", "date,close,symbol"
    QUERY = "SELECT date::TIMESTAMP, value FROM imported WHERE symbol = 'TAB'"
    SHIFTS = (timedelta(days=7),)

    @staticmethod
    def drawn(chance):
        days = (datetime(2018, 6, 4) + timedelta(days=day) for day in range(49))
        return [(day, chance.randint(4900, 5100) / 100) for day in days if day.weekday() < 5]

    @staticmethod
    def lines(rows):
        return [f"{stamp:%Y-%m-%d},{close},TAB" for stamp, close in rows]
