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
    (),  # The log has new kinds of decision, which an earlier release cannot read.
)
FORMAT_VERSION = len(MIGRATIONS)
