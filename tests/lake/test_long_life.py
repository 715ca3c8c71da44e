"""A lake under a random mix of all that happens to one, beside a plain model of its rows.

VOLTICK_LONG_LIFE_SECONDS=1200 keeps trying new seeds for that long, from VOLTICK_LONG_LIFE_SEED on.
"""

import copy
import itertools
import os
import random
import shutil
import time

from support.lakes import Desk, assert_same_tables, result_tables
from support.tapes import Table, Ticks
from support.tick_files import WEEK, day_prices, trades, write

TICKERS = ("ABC", "XYZ")


class Life:
    """Each file holds one day of one ticker, and ``latest.csv`` is overwritten with new ones.
    Two more files are windows on a tape of ticks and on one of daily closes."""

    def __init__(self, root, seed):
        self.root, self.chance = root, random.Random(seed)
        self.desk = Desk(root / "lake", "refresh.keep_superseded_days=1")
        self.rows, self.removed, self.excluded = {}, {}, set()
        self.settings, self.aliases, self.old_manifest = [], "", None
        self.unused = list(itertools.product(TICKERS, WEEK))
        self.chance.shuffle(self.unused)
        self.tapes, self.sources = [Ticks(self.chance), Table(self.chance)], {}
        self.deliver()

    def write(self, name, *contents):
        path = write(self.desk.incoming / name, *contents)
        self.sources[path] = path.read_bytes()

    def any_row(self, of=None):
        rows = self.rows if of is None else of
        own = [
            key
            for key, (name, _) in rows.items()
            if name != "latest.csv" and key[0] not in self.excluded
        ]
        return self.chance.choice(sorted(own)) if own else None

    def put(self, key, name, version):
        self.write(name, trades(*key, version=version))
        self.rows[key] = name, version
        self.desk.run()

    def deliver(self):
        if self.unused and self.unused[-1][0] not in self.excluded:
            key = self.unused.pop()
            self.put(key, self.chance.choice(["latest.csv", *["-".join(key) + ".csv"] * 3]), 0)

    def correct(self):
        if key := self.any_row():
            self.put(key, self.rows[key][0], self.rows[key][1] + 1)

    def delete_source(self):
        if key := self.any_row():
            (path := self.desk.incoming / self.rows[key][0]).unlink(missing_ok=True)
            self.sources.pop(path, None)

    def show(self, tape):
        self.write(tape.NAME, tape.lines(tape.window), tape.HEADER)
        return self.desk.run().err

    def roll(self, tape, shortest=1):
        tape.roll(shortest)
        assert "revises" not in self.show(tape)
        self.check()

    def roll_window(self):
        self.roll(self.chance.choice([*self.tapes, self.tapes[0]]))

    def changed_tape(self):
        """One that is about to be corrected, with enough rows in its window to be recognised by."""
        tape = self.chance.choice([*self.tapes, self.tapes[0]])
        if len(tape.window) < 10 or not tape.seen.issuperset(tape.window):
            self.roll(tape, shortest=10)
        return tape

    def edit_rows(self):
        (tape := self.changed_tape()).edit()
        self.show(tape)

    def correct_clock(self):
        (tape := self.changed_tape()).correct_clock()
        self.show(tape)

    def undo_correction(self):
        tape = self.changed_tape()
        wrong = copy.copy(tape)
        wrong.seen = set(tape.seen)
        self.chance.choice([wrong.edit, wrong.correct_clock])()
        if "revises" in self.show(wrong):
            self.desk("restore", f"incoming/{tape.NAME}")
            self.check()
        self.show(tape)

    def remove_correct_and_restore(self):
        tape = self.changed_tape()
        self.desk("remove", f"incoming/{tape.NAME}", "--history")
        self.chance.choice([tape.edit, tape.correct_clock, tape.roll])()
        self.show(tape)
        self.desk("restore", f"incoming/{tape.NAME}")

    def aim_output_at_source(self):
        present = [path for path in self.sources if path.parent == self.desk.incoming]
        if present:
            source = self.chance.choice(present)
            folder = self.root / f"out-{self.chance.random()}"
            folder.mkdir()
            for name in ("summary.parquet", "index.html", "trades.csv"):
                (folder / name).symlink_to(source)
            for command in (
                ["show", "--output", source],
                ["sql", "FROM trades", "--output", folder / "trades.csv"],
                ["export", folder, "--tables", "--overwrite"],
                ["report", "--output", folder, "--overwrite"],
                ["simulate", folder, "--days", 1, "--overwrite"],
            ):
                assert "is a source" in self.desk(*command, expect=2).err

    def write_among_sources(self):
        query = f"SELECT '{WEEK[0]} 12:00' AS DT, 'ABC' AS SYMBOL, {self.chance.random()} AS PRICE"
        self.desk("sql", query, "--output", self.desk.incoming / "ours.csv")
        self.desk.run()

    def remove_file(self):
        if key := self.any_row():
            self.removed[key] = self.rows.pop(key)
            self.desk("remove", f"incoming/{self.removed[key][0]}")

    def restore_file(self):
        if key := self.any_row(self.removed):
            self.rows[key] = self.removed.pop(key)
            self.desk("restore", f"incoming/{self.rows[key][0]}")

    def remove_or_restore_asset(self):
        if self.excluded:
            self.desk("restore", "--symbol", self.excluded.pop())
        elif any(ticker == "ABC" for ticker, _ in self.rows):
            self.desk("remove", "--symbol", "ABC")
            self.excluded.add("ABC")

    def alias(self):
        self.aliases = self.chance.choice(["", f"XYZ,,{WEEK[1]},OLDCO\n", "XYZ,,,NEWCO\n"])
        (self.desk.root / "aliases.csv").write_text(f"ticker,start,end,symbol\n{self.aliases}")
        self.desk.run()

    def change_settings(self):
        self.settings = [f"cleaning.venue={self.chance.choice(['N', 'all'])}"]
        self.desk("config", *self.settings)
        self.desk.run()

    def branch(self):
        # Retired files, and with them the means to undo a removal, stay with the original.
        if not self.excluded:
            target = self.root / f"branch-{self.chance.random()}"
            self.desk("branch", target)
            self.desk, self.removed, self.old_manifest = Desk(target), {}, None

    def damage(self):
        files = sorted(self.desk.root.glob("data/[mdc]*/*.parquet"))
        live = self.desk.sql("SELECT path FROM internal.data_files ORDER BY table_name, path")[
            "path"
        ]
        if files := [file for file in files if f"{file.parent.name}/{file.name}" in live]:
            victim = self.chance.choice(files)
            content = victim.read_bytes()
            victim.unlink()  # A branch shares it.
            if self.chance.random() < 0.5:
                victim.write_bytes(content[:50] + bytes([content[50] ^ 1]) + content[51:])
            self.desk("verify", "--repair")

    def lose_raw_file(self):
        live = self.desk.sql("SELECT path FROM internal.data_files WHERE table_name = 'trades'")[
            "path"
        ]
        if len(live) and not self.excluded and not self.removed:
            victim = self.desk.root / "data" / self.chance.choice(live)
            held = self.desk.sql(
                "SELECT DISTINCT symbol, date::TEXT, piece >> 32 FROM read_parquet(?)",
                [str(victim)],
            )
            victim.unlink()
            self.desk("verify", "--repair", "--accept-loss")
            stored, ticks = self.stored(), self.tapes[0]
            lost = ticks.seen - set(self.rows_of(ticks))
            assert {f"{stamp:%F}" for stamp, _ in lost} <= {row[1] for row in held.rows()}
            is_at_hand = self.desk.incoming / ticks.NAME in self.sources
            assert not is_at_hand or lost.isdisjoint(ticks.window)
            ticks.seen -= lost
            for ticker, day, _ in held.rows():
                if (ticker, day) in self.rows and (ticker, day) not in stored:
                    name, version = self.rows.pop((ticker, day))
                    source = self.desk.incoming / name
                    assert (
                        not source.exists()
                        or trades(ticker, day, version=version)[0] not in source.read_text()
                    )

    def restore_manifest(self):
        manifest = self.desk.root / "manifest.sqlite"
        if self.old_manifest is None:
            self.old_manifest = manifest.read_bytes()
        else:
            manifest.write_bytes(self.old_manifest)
            self.desk.run(expect=None)
            self.desk("verify", "--repair")

    def stored(self):
        query = (
            "SELECT if(symbol = 'ABC', symbol, 'XYZ'), date::TEXT, list(price ORDER BY time) FROM "
            "trades WHERE symbol != 'WIN' GROUP BY ALL"
        )
        return {(ticker, day): prices for ticker, day, prices in self.desk.sql(query).rows()}

    def wanted(self):
        return {key: row[1] for key, row in self.rows.items() if key[0] not in self.excluded}

    def rows_of(self, tape):
        return sorted(self.desk.sql(tape.QUERY).rows())

    def check(self):
        prices = {
            key: [price for _, price in day_prices(*key, version)]
            for key, version in self.wanted().items()
        }
        assert self.stored() == prices
        for tape in self.tapes:
            assert self.rows_of(tape) == sorted(tape.seen)
        assert {path: path.read_bytes() for path in self.sources} == self.sources

    def live(self, count):
        """Every kind of step once, in any order, among ``count`` more that bring rows."""
        bringing = [
            self.deliver,
            self.roll_window,
            self.roll_window,
            self.edit_rows,
            self.correct_clock,
        ]
        steps = [
            *bringing,
            *self.chance.choices([*bringing, self.undo_correction], k=count),
            self.undo_correction,
            self.remove_correct_and_restore,
            self.aim_output_at_source,
            self.write_among_sources,
            self.correct,
            self.delete_source,
            self.remove_file,
            self.restore_file,
            *[self.remove_or_restore_asset] * self.chance.randint(1, 2),
            self.alias,
            self.change_settings,
            self.branch,
            self.damage,
            self.lose_raw_file,
            *[self.restore_manifest] * 2,
        ]
        self.chance.shuffle(steps)
        for step in steps:
            print(step.__name__)
            step()
            self.check()
        fresh = Desk(self.root / "fresh", *self.settings)
        (fresh.root / "aliases.csv").write_text(f"ticker,start,end,symbol\n{self.aliases}")
        for key, version in self.wanted().items():
            write(fresh.incoming / f"{'-'.join(key)}.csv", trades(*key, version=version))
        for tape in (tape for tape in self.tapes if tape.seen):
            rows = [row for row in tape.rows if row in tape.seen]
            write(fresh.incoming / tape.NAME, tape.lines(rows), tape.HEADER)
        fresh.run()
        assert_same_tables(result_tables(self.desk.root), result_tables(fresh.root))


def test_no_row_is_lost_and_the_lake_equals_a_fresh_one(tmp_path):
    seconds = float(os.environ.get("VOLTICK_LONG_LIFE_SECONDS", "0"))
    until = time.monotonic() + seconds
    for seed in itertools.count(int(os.environ.get("VOLTICK_LONG_LIFE_SEED", "0"))):
        print(f"seed {seed}")
        Life(tmp_path / str(seed), seed).live(count=25 if seconds else 0)
        shutil.rmtree(tmp_path / str(seed))
        if time.monotonic() > until:
            break
