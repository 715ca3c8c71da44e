-- The manifest (SQLite), format version 2. A transaction on it is the lake's only commit point.
--
-- Every row of every data file belongs to a piece: one file's claim on a symbol-day, one measured
-- session, or one part of an owner's results. The pieces that one task wrote form a batch, and
-- piece = batch * 2^32 + ordinal. Data files never change; a superseded piece is listed as dead
-- until the files that hold it have been rewritten. An owner is a symbol, a basket or a book.

CREATE TABLE state (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;

CREATE TABLE runs (
    run_id INTEGER PRIMARY KEY,
    command TEXT NOT NULL,
    status TEXT NOT NULL,
    started_at TEXT NOT NULL,
    finished_at TEXT,
    version TEXT NOT NULL,
    engine TEXT NOT NULL,
    files_read INTEGER NOT NULL DEFAULT 0,
    days_measured INTEGER NOT NULL DEFAULT 0,
    assets_estimated INTEGER NOT NULL DEFAULT 0,
    timings TEXT,
    note TEXT
);

-- The settings in force from this run on, as JSON.
CREATE TABLE run_settings (run_id INTEGER PRIMARY KEY, settings TEXT NOT NULL);

CREATE TABLE data_files (
    path TEXT PRIMARY KEY,
    table_name TEXT NOT NULL,
    rows INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    sha256 TEXT NOT NULL,
    first_owner TEXT,  -- Books or baskets if the table has such a column, and otherwise symbols.
    last_owner TEXT,
    first_date INTEGER,  -- Dates are days since 1970.
    last_date INTEGER,
    is_published INTEGER NOT NULL DEFAULT 0,
    is_retired INTEGER NOT NULL DEFAULT 0,
    unpublished_at REAL,
    columns TEXT NOT NULL DEFAULT ''  -- Fingerprint of their names; empty if written in format 1.
) WITHOUT ROWID;
CREATE INDEX data_files_by_table ON data_files (table_name, is_retired);

CREATE TABLE batches (
    batch INTEGER PRIMARY KEY,
    pieces INTEGER NOT NULL,
    dead INTEGER NOT NULL DEFAULT 0
);

CREATE INDEX batches_with_dead ON batches (batch) WHERE dead > 0;

CREATE TABLE file_batches (
    batch INTEGER NOT NULL,
    path TEXT NOT NULL,
    rows INTEGER NOT NULL,
    purged INTEGER NOT NULL,  -- The batch's dead pieces when the file was written without them.
    PRIMARY KEY (batch, path)
) WITHOUT ROWID;
CREATE INDEX file_batches_by_path ON file_batches (path);

CREATE TABLE dead_pieces (piece INTEGER PRIMARY KEY);

-- One row for each reading of a source file. Its id is the batch of the rows it gave.
CREATE TABLE deliveries (
    file_id INTEGER PRIMARY KEY,
    path TEXT NOT NULL,
    is_current INTEGER NOT NULL,
    status TEXT NOT NULL,
    sha256 TEXT,
    bytes INTEGER NOT NULL,
    stamp TEXT NOT NULL,       -- Size and times of the file and its companions.
    companions TEXT NOT NULL,  -- JSON
    options TEXT NOT NULL,     -- JSON
    reader_version INTEGER NOT NULL,
    replaces INTEGER NOT NULL, -- Whether its rows win against those that arrived earlier.
    format TEXT,
    rows INTEGER NOT NULL,
    rejected_rows INTEGER NOT NULL,
    has_rejects INTEGER NOT NULL,  -- Whether those rows are still kept.
    skipped TEXT NOT NULL,     -- JSON: tickers left unread because they are outside the universe.
    note TEXT,
    run_id INTEGER NOT NULL
);
CREATE INDEX deliveries_by_path ON deliveries (path);

-- A delivery's ticks or bars for one ticker on one calendar date, as stamped.
CREATE TABLE claims (
    piece INTEGER PRIMARY KEY,
    ticker TEXT NOT NULL,
    symbol TEXT NOT NULL,  -- The ticker after renames.
    date INTEGER NOT NULL,
    source TEXT NOT NULL,  -- trades, quotes, trade_bars or quote_bars
    variant TEXT NOT NULL, -- Claims compete only within a variant: national quotes, a bar length.
    time_zone TEXT,
    calendar TEXT,
    rows INTEGER NOT NULL,
    first_time INTEGER NOT NULL,
    last_time INTEGER NOT NULL,
    digest INTEGER NOT NULL,
    arrival INTEGER NOT NULL,  -- The delivery that first brought these rows; see `replaces`.
    hidden_until INTEGER,  -- Rows up to this stamp are repeats, replaced or in conflict.
    conflict TEXT
);
CREATE INDEX claims_by_day ON claims (symbol, date);
CREATE INDEX claims_by_source ON claims (symbol, source, calendar);
CREATE INDEX claims_hidden ON claims (piece) WHERE hidden_until IS NOT NULL;

-- A delivery's daily rows for one ticker.
CREATE TABLE imports (
    piece INTEGER PRIMARY KEY,
    ticker TEXT NOT NULL,
    is_attached INTEGER NOT NULL,
    first_date INTEGER NOT NULL,
    last_date INTEGER NOT NULL,
    digest INTEGER NOT NULL,
    arrival INTEGER NOT NULL
);
CREATE INDEX imports_by_ticker ON imports (ticker);

-- Running totals of `imports`, so that a refresh need not read ten years of them.
CREATE TABLE imported_tickers (
    ticker TEXT PRIMARY KEY,
    imports INTEGER NOT NULL,
    attached INTEGER NOT NULL,
    checksum INTEGER NOT NULL
) WITHOUT ROWID;

-- What a removal or a correction took out, so that it can be put back while its data files last.
CREATE TABLE removals (
    removal_id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,  -- path, symbol, correction or undone
    name TEXT NOT NULL,
    contents TEXT NOT NULL  -- JSON
);

CREATE TABLE assets (
    symbol TEXT PRIMARY KEY,
    measured_with TEXT,   -- Fingerprint of the settings and versions behind its sessions.
    measured_serial INTEGER NOT NULL DEFAULT 0,  -- Changes whenever one of its sessions does.
    estimated_with TEXT,  -- Fingerprint of all that its results depend on.
    summary TEXT,         -- JSON
    own_measures TEXT,    -- JSON: catalogue entries of its imported columns.
    conflict TEXT,        -- What its daily tables disagree about.
    error TEXT,
    hours TEXT            -- JSON: what its rows have shown of its market and stamps.
) WITHOUT ROWID;

-- Stretches of raw ticks that changed, until a calendar turns them into stale days.
CREATE TABLE stale_spans (
    symbol TEXT NOT NULL,
    time_zone TEXT,
    first_time INTEGER NOT NULL,
    last_time INTEGER NOT NULL
);
CREATE INDEX stale_spans_by_symbol ON stale_spans (symbol);

CREATE TABLE stale_days (
    symbol TEXT NOT NULL,
    date INTEGER NOT NULL,
    PRIMARY KEY (symbol, date)
) WITHOUT ROWID;

CREATE TABLE measured_days (
    symbol TEXT NOT NULL,
    date INTEGER NOT NULL,
    piece INTEGER NOT NULL,
    PRIMARY KEY (symbol, date)
) WITHOUT ROWID;

CREATE TABLE results (
    owner_kind TEXT NOT NULL,  -- symbol, basket or book
    owner TEXT NOT NULL,
    part TEXT NOT NULL,
    piece INTEGER NOT NULL,
    method TEXT NOT NULL,  -- Fingerprint of its settings and version.
    inputs TEXT NOT NULL,  -- Fingerprint of its data.
    summary TEXT NOT NULL, -- JSON: its share of the summary row.
    run_id INTEGER NOT NULL,
    PRIMARY KEY (owner_kind, owner, part)
) WITHOUT ROWID;

CREATE TABLE history (
    symbol TEXT NOT NULL,
    kind TEXT NOT NULL,  -- The table that said it: summary, forecasts or return_forecasts.
    last_date INTEGER NOT NULL,
    piece INTEGER NOT NULL,
    PRIMARY KEY (symbol, kind, last_date)
) WITHOUT ROWID;

CREATE TABLE baskets (
    basket TEXT PRIMARY KEY,
    related_with TEXT,    -- Fingerprint of its settings and of its members' sessions.
    estimated_with TEXT,  -- Fingerprint of all that its results depend on.
    summary TEXT,         -- JSON
    error TEXT
) WITHOUT ROWID;

-- A basket's covariances of one day, or its forecasts from one day.
CREATE TABLE basket_days (
    basket TEXT NOT NULL,
    kind TEXT NOT NULL,  -- covariances or forecasts
    date INTEGER NOT NULL,
    inputs TEXT NOT NULL,
    piece INTEGER NOT NULL,
    PRIMARY KEY (basket, kind, date)
) WITHOUT ROWID;

-- The issue in force for each date of a book. It outlives the book's settings and its assets.
CREATE TABLE book_issues (
    book TEXT NOT NULL,
    date INTEGER NOT NULL,
    piece INTEGER NOT NULL,
    issue INTEGER NOT NULL,
    positions TEXT,           -- Their fingerprint; null if the book was refused.
    progress REAL NOT NULL,   -- How far their prices reached.
    is_in_hindsight INTEGER NOT NULL,  -- Whether the next session had closed, as in a replay.
    profit_date INTEGER,
    profit_coverage REAL NOT NULL,  -- The sessions' worth of prices behind the profit.
    is_profit_in_doubt INTEGER NOT NULL,
    PRIMARY KEY (book, date)
) WITHOUT ROWID;
