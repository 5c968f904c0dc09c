"""The layout of the database, format by format."""

# Entry n takes a workspace from format n to n + 1. A released entry never changes.
MIGRATIONS = (
    (
        """CREATE TABLE datasets (
            id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE,
            hotel INTEGER NOT NULL, simulated INTEGER NOT NULL)""",
        """CREATE TABLE tables (
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE,
            kind TEXT NOT NULL, market TEXT NOT NULL, file TEXT NOT NULL, summary TEXT NOT NULL,
            PRIMARY KEY (dataset, kind, market))""",
        """CREATE TABLE estimates (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, market TEXT NOT NULL,
            made TEXT NOT NULL, data TEXT NOT NULL, settings TEXT NOT NULL,
            decisions TEXT NOT NULL, file TEXT NOT NULL)""",
        "CREATE INDEX estimates_by_market ON estimates (dataset, market)",
        "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
        """CREATE TABLE decisions (
            id INTEGER PRIMARY KEY AUTOINCREMENT, made TEXT NOT NULL, who TEXT NOT NULL,
            why TEXT NOT NULL, dataset INTEGER NOT NULL, dataset_name TEXT NOT NULL,
            market TEXT NOT NULL, details TEXT NOT NULL,
            undoes INTEGER UNIQUE REFERENCES decisions)""",
        """CREATE TRIGGER decisions_never_change BEFORE UPDATE ON decisions
            BEGIN SELECT RAISE(ABORT, 'The log is only appended to.'); END""",
        """CREATE TRIGGER decisions_never_go BEFORE DELETE ON decisions
            BEGIN SELECT RAISE(ABORT, 'The log is only appended to.'); END""",
        """CREATE TABLE reviews (
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, market TEXT NOT NULL,
            made TEXT NOT NULL, inputs TEXT NOT NULL, review TEXT NOT NULL,
            PRIMARY KEY (dataset, market))""",
        """CREATE TABLE stars (
            who TEXT NOT NULL, dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE,
            market TEXT NOT NULL, PRIMARY KEY (who, dataset, market))""",
        """CREATE TABLE pins (
            id INTEGER PRIMARY KEY AUTOINCREMENT, made TEXT NOT NULL, who TEXT NOT NULL,
            title TEXT NOT NULL, context TEXT NOT NULL, comment TEXT NOT NULL,
            page TEXT NOT NULL, query TEXT NOT NULL, figure TEXT NOT NULL)""",
    ),
    (
        "ALTER TABLE estimates ADD COLUMN method INTEGER NOT NULL DEFAULT 1",
        # REPLACE deletes what is in its way without firing the trigger on DELETE.
        """CREATE TRIGGER decisions_never_replaced BEFORE INSERT ON decisions
            WHEN EXISTS (SELECT 1 FROM decisions WHERE id = NEW.id OR undoes = NEW.undoes)
            BEGIN SELECT RAISE(ABORT, 'The log is only appended to.'); END""",
        "ALTER TABLE pins ADD COLUMN dataset INTEGER REFERENCES datasets ON DELETE CASCADE",
        # If the dataset was renamed since, it is the only one that has the pin's market.
        """UPDATE pins SET dataset = coalesce(
            (SELECT id FROM datasets WHERE name = json_extract(pins.query, '$.dataset')),
            (SELECT min(dataset) FROM tables WHERE market = json_extract(pins.query, '$.market')
                GROUP BY market HAVING count(DISTINCT dataset) = 1))""",
        """CREATE TABLE dismissals (
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, market TEXT NOT NULL,
            mark TEXT NOT NULL, stake REAL NOT NULL, PRIMARY KEY (dataset, market, mark))""",
    ),
    (
        # A deleted dataset keeps its row, and so its decisions and pins, until it is purged.
        "ALTER TABLE datasets ADD COLUMN deleted TEXT",
        """CREATE TABLE changes (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE,
            made TEXT NOT NULL, who TEXT NOT NULL, kind TEXT NOT NULL, details TEXT NOT NULL)""",
        # The rows of `tables` as they were before a change. A table that it added has no file.
        """CREATE TABLE replaced (
            change INTEGER NOT NULL REFERENCES changes ON DELETE CASCADE,
            kind TEXT NOT NULL, market TEXT NOT NULL, position INTEGER, file TEXT, summary TEXT,
            PRIMARY KEY (change, kind, market))""",
        # The log never changes, so its entries up to `last_decision` are read under the new name.
        # A deleted market has none.
        """CREATE TABLE renames (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE,
            old TEXT NOT NULL, new TEXT, last_decision INTEGER NOT NULL)""",
        # How far the data reached that an estimate was made from, as JSON.
        "ALTER TABLE estimates ADD COLUMN extent TEXT",
        # The price list and the forecast, as Parquet.
        "ALTER TABLE reviews ADD COLUMN prices BLOB",
        "ALTER TABLE reviews ADD COLUMN forecast BLOB",
        # The rows of one entry in the log. `seen` is the day of the data that was decided on.
        """CREATE TABLE decided_prices (
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, market TEXT NOT NULL,
            departure_date TEXT NOT NULL, flight TEXT NOT NULL,
            entry INTEGER NOT NULL REFERENCES decisions, seen TEXT NOT NULL,
            action TEXT NOT NULL, price REAL, advised INTEGER NOT NULL, advice REAL, optimal REAL,
            PRIMARY KEY (dataset, market, departure_date, flight, entry)) WITHOUT ROWID""",
        # What the selling system was last given for each departure, and on which day's data.
        """CREATE TABLE sent_prices (
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, market TEXT NOT NULL,
            departure_date TEXT NOT NULL, flight TEXT NOT NULL,
            terms TEXT NOT NULL, seen TEXT NOT NULL,
            PRIMARY KEY (dataset, market, departure_date, flight)) WITHOUT ROWID""",
        # What was forecast and advised on a day of the data, as Parquet.
        """CREATE TABLE records (
            dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, market TEXT NOT NULL,
            day TEXT NOT NULL, content BLOB NOT NULL, PRIMARY KEY (dataset, market, day))""",
    ),
)
FORMAT_VERSION = len(MIGRATIONS)
