-- Version 1 of the store. `application_id` and `user_version` are set beside it.

-- The management tree. The root has no parent, and a parent's id is lower than its children's.
CREATE TABLE node (
    id          INTEGER PRIMARY KEY,
    parent      INTEGER,
    name        TEXT NOT NULL,
    position    INTEGER NOT NULL,  -- orders siblings; there are gaps
    format      TEXT NOT NULL,     -- node, chr, int, bool, bin or null
    value       ANY,
    acl         TEXT NOT NULL,     -- empty: inherited
    is_document INTEGER NOT NULL,  -- the object that starts here was a TS 24.484 or 24.481 document
    document    TEXT               -- that document, for what it holds beyond the MO
) STRICT;

-- One row for each transaction that changed something. Revision 0 is the empty store.
CREATE TABLE revision (
    number   INTEGER PRIMARY KEY,
    time     TEXT NOT NULL,        -- UTC, as in RFC 3339
    origin   TEXT NOT NULL,
    checksum INTEGER NOT NULL      -- of the tree after it, since SQLite does not notice a changed value
) STRICT;

-- What a revision changed, with what it takes to undo that.
CREATE TABLE change (
    revision INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    uri      TEXT NOT NULL,
    kind     TEXT NOT NULL,        -- add, delete, replace or reorder
    detail   TEXT NOT NULL,        -- JSON
    PRIMARY KEY (revision, sequence)
) STRICT, WITHOUT ROWID;
