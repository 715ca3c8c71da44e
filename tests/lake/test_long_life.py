"""A lake under a random mix of all that happens to one, beside a plain model of its rows.

VOLTICK_LONG_LIFE_SECONDS=1200 keeps trying new seeds for that long.
"""

import itertools
import os
import random
import time

from support.lakes import Desk, assert_same_tables, result_tables
from support.tick_files import WEEK, day_prices, trades, write

STEPS = 14
TICKERS = ("ABC", "XYZ")


class Life:
    """Each file holds one day of one ticker, and ``latest.csv`` is overwritten with new ones."""

    def __init__(self, root, seed):
        self.root, self.chance = root, random.Random(seed)
        self.desk = Desk(root / "lake", "refresh.keep_superseded_days=1")
        self.rows, self.removed, self.excluded = {}, {}, set()
        self.settings, self.aliases, self.old_manifest = [], "", None
        self.unused = list(itertools.product(TICKERS, WEEK))
        self.chance.shuffle(self.unused)
        self.deliver()

    def any_row(self, of=None):
        rows = self.rows if of is None else of
        own = [
            key
            for key, (name, _) in rows.items()
            if name != "latest.csv" and key[0] not in self.excluded
        ]
        return self.chance.choice(sorted(own)) if own else None

    def put(self, key, name, version):
        write(self.desk.incoming / name, trades(*key, version=version))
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
            (self.desk.incoming / self.rows[key][0]).unlink(missing_ok=True)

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
            stored = self.stored()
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
            "trades GROUP BY ALL"
        )
        return {(ticker, day): prices for ticker, day, prices in self.desk.sql(query).rows()}

    def wanted(self):
        return {key: row[1] for key, row in self.rows.items() if key[0] not in self.excluded}

    def live(self):
        steps = [self.deliver] * 3 + [
            self.correct,
            self.delete_source,
            self.remove_file,
            self.restore_file,
            self.remove_or_restore_asset,
            self.alias,
            self.change_settings,
            self.branch,
            self.damage,
            self.lose_raw_file,
            self.restore_manifest,
        ]
        for step in self.chance.choices(steps, k=STEPS):
            print(step.__name__)
            step()
            prices = {
                key: [p for _, p in day_prices(*key, version)]
                for key, version in self.wanted().items()
            }
            assert self.stored() == prices
        fresh = Desk(self.root / "fresh", *self.settings)
        (fresh.root / "aliases.csv").write_text(f"ticker,start,end,symbol\n{self.aliases}")
        for key, version in self.wanted().items():
            write(fresh.incoming / f"{'-'.join(key)}.csv", trades(*key, version=version))
        fresh.run()
        assert_same_tables(result_tables(self.desk.root), result_tables(fresh.root))


def test_no_row_is_lost_and_the_lake_equals_a_fresh_one(tmp_path):
    until = time.monotonic() + float(os.environ.get("VOLTICK_LONG_LIFE_SECONDS", "0"))
    for seed in itertools.count():
        print(f"seed {seed}")
        Life(tmp_path / str(seed), seed).live()
        if time.monotonic() > until:
            break
