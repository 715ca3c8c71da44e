"""What the lake knows about itself."""

from voltick.tables.declare import MEASURE, NOTE, SYMBOL, Column, table_of

_RUN = Column("run_id", "BIGINT", "A run's number.")
_VERSION = Column("version", "VARCHAR", "The release of voltick that ran.")
_SETTINGS = Column(
    "settings",
    "VARCHAR",
    "Every setting in force during the run, as JSON. A source that is one file is in files "
    "instead.",
)
_FINISHED = Column("finished_at", "TIMESTAMP", "When the run ended, in UTC.")

FILE_ID = Column("file_id", "BIGINT", "One reading of a source file; see files.")

FILES = table_of(
    "files",
    "Every reading of a source file. A file that changed has a row for each version.",
    ("file_id",),
    FILE_ID,
    Column("path", "VARCHAR", "The file; relative to the lake if inside it."),
    Column("hash", "VARCHAR", "SHA-256 of its bytes."),
    Column(
        "status",
        "VARCHAR",
        "loaded; conflict (loaded, but another file disagrees); refused; passed_over (not "
        "data); waiting (still being written); unreadable (will be tried again); or removed.",
    ),
    Column("is_current", "BOOLEAN", "True for the latest reading of the path."),
    Column("format", "VARCHAR", "The layout it was read as."),
    Column("bytes", "BIGINT", "Its size."),
    Column("rows", "BIGINT", "Rows taken from it."),
    Column("rejected_rows", "BIGINT", "Rows that could not be read; see rejects."),
    Column("options", "VARCHAR", "What the settings said about how to read it, as JSON."),
    NOTE,
    _RUN,
)

RUNS = table_of(
    "runs",
    "Every run that opened the lake for writing.",
    ("run_id",),
    _RUN,
    Column("command", "VARCHAR", "What was asked for."),
    Column(
        "status",
        "VARCHAR",
        "done; incomplete (a file or asset failed, the rest is stored); or interrupted.",
    ),
    Column("started_at", "TIMESTAMP", "When the run began, in UTC."),
    _FINISHED,
    _VERSION,
    _SETTINGS,
    Column("engine", "VARCHAR", "What ran the tasks: direct, prefect or dask."),
    Column("files_read", "BIGINT", "Source files parsed."),
    Column("days_measured", "BIGINT", "Symbol-days cleaned and measured."),
    Column("assets_estimated", "BIGINT", "Assets whose results were brought up to date."),
    Column("timings", "VARCHAR", "Seconds spent in each stage, as JSON."),
    NOTE,
)

PROVENANCE = table_of(
    "provenance",
    "The run behind each asset's rows in each result table. day_sources has the files.",
    ("symbol", "table_name"),
    SYMBOL,
    Column("table_name", "VARCHAR", "A result table."),
    _RUN,
    _FINISHED,
    _VERSION,
    _SETTINGS,
)

CATALOGUE = table_of(
    "catalogue",
    "What each measure is.",
    ("measure",),
    MEASURE,
    Column("family", "VARCHAR", "The name without its sampling; ext for your own columns."),
    Column("sampling", "VARCHAR", "Clock time (5m), ticks (10t), subsampled (5m_ss) or 1d."),
    Column("unit", "VARCHAR", "What the values are."),
    Column("transform", "VARCHAR", "What estimation applies first: log or none."),
    Column("description", "VARCHAR", "The measure in words."),
    Column("paper_name", "VARCHAR", "Its name in Ahsan's Table 11."),
    Column("instrument_number", "INTEGER", "Its place among that table's 175 instruments."),
    Column("label", "VARCHAR", "What figures and tables call it, if [labels] says so."),
)

FLAG_CODES = table_of(
    "flag_codes",
    "What each code in a flags column means.",
    ("flag",),
    Column("flag", "VARCHAR", "The code."),
    Column("meaning", "VARCHAR", "In plain words."),
    Column(
        "level",
        "VARCHAR",
        "act needs a person, and every run prints it; know is shown "
        "with the asset; detail stands only in SQL.",
    ),
)
