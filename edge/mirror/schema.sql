-- Version 1. A released version is never edited: add statements that bring it to the next one.
-- Every table but `records` follows from `records`. Only a `source` of 'live' is a real reading.

CREATE TABLE cpms.version (version integer NOT NULL);
INSERT INTO cpms.version VALUES (1);

-- One row for each history. A journal has a second branch only if an old file was put back on its device.
CREATE TABLE cpms.journals (
    journal_no integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal text NOT NULL,
    branch integer NOT NULL,
    forked_after bigint NOT NULL,  -- the records through this one are stored under an earlier branch
    head bigint NOT NULL,
    head_hash text NOT NULL,
    mirrored_at timestamptz NOT NULL DEFAULT now(),
    revise_from timestamptz,  -- averages and deviations from here on are about to be brought up to date
    unreadable bigint NOT NULL DEFAULT 0,  -- records that are only in `records`, such as those of a newer cpms
    UNIQUE (site, device, journal, branch)
);

CREATE TABLE cpms.records (
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal_no integer NOT NULL,
    seq bigint NOT NULL,
    kind text NOT NULL,
    time timestamptz NOT NULL,
    hash text NOT NULL,
    payload bytea NOT NULL,  -- as published. jsonb would change its bytes, and so break its hash
    PRIMARY KEY (journal_no, seq, time)
) PARTITION BY RANGE (time);

CREATE TABLE cpms.readings (
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal_no integer NOT NULL,
    seq bigint NOT NULL,
    time timestamptz NOT NULL,
    channel text NOT NULL,
    value double precision,
    unit text NOT NULL,
    quality text NOT NULL
) PARTITION BY RANGE (time);
CREATE INDEX ON cpms.readings (site, device, channel, time);

CREATE TABLE cpms.minutes (
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal_no integer NOT NULL,
    seq bigint NOT NULL,
    time timestamptz NOT NULL,
    channel text NOT NULL,
    unit text NOT NULL,
    quality text NOT NULL,
    scans integer NOT NULL,
    usable integer NOT NULL,
    min double precision,
    max double precision,
    mean double precision
) PARTITION BY RANGE (time);
CREATE INDEX ON cpms.minutes (site, device, channel, time);

CREATE TABLE cpms.averages (
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal_no integer NOT NULL,
    monitor text NOT NULL,
    "check" text NOT NULL,
    start timestamptz NOT NULL,
    "end" timestamptz NOT NULL,
    mean double precision,
    "limit" double precision,
    unit text NOT NULL,
    operating_hours integer,
    valid_hours integer,
    verdict text NOT NULL,
    reason text,
    baseline double precision,
    grade text,
    seq bigint,  -- null where an office's statement has revised the device's figure
    replaces bigint,
    cause text,
    note text,
    action text,
    by text
);
CREATE INDEX ON cpms.averages (site, device, start);
CREATE INDEX ON cpms.averages (start);

-- Also months that missed their standard, with the facility as `monitor`.
CREATE TABLE cpms.deviations (LIKE cpms.averages INCLUDING INDEXES);

CREATE TABLE cpms.events (
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal_no integer NOT NULL,
    time timestamptz NOT NULL,
    code text NOT NULL,
    level text NOT NULL,
    message text NOT NULL,
    channel text,
    flag text,
    monitor text,
    "check" text,
    start timestamptz,
    "end" timestamptz,
    mean double precision,
    "limit" double precision,
    needed_mean double precision,
    unit text,
    seq bigint NOT NULL
);
CREATE INDEX ON cpms.events (site, device, time);
CREATE INDEX ON cpms.events (time);

-- Each alarm as its last change left it.
CREATE TABLE cpms.alarms (
    site text NOT NULL,
    device text NOT NULL,
    source text NOT NULL,
    journal_no integer NOT NULL,
    id text NOT NULL,
    code text NOT NULL,
    level text NOT NULL,
    state text NOT NULL,
    holds boolean NOT NULL,
    since timestamptz NOT NULL,
    changed timestamptz NOT NULL,
    message text NOT NULL,
    action text NOT NULL,
    channel text,
    monitor text,
    "check" text,
    by text,
    note text NOT NULL,
    seq bigint NOT NULL,
    PRIMARY KEY (journal_no, id)
);
CREATE INDEX ON cpms.alarms (site, device, since);

CREATE TABLE cpms.device_reports (
    site text NOT NULL,
    device text NOT NULL,
    source text,
    presence text NOT NULL,
    health text NOT NULL,
    last_heard timestamptz,
    concerns text NOT NULL,
    mirror_problem text,
    as_of timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (site, device)
);

-- When a mirror stops, its devices must not go on looking well.
CREATE VIEW cpms.devices AS
SELECT site, device, source,
    CASE WHEN fresh THEN presence ELSE 'unknown' END AS presence,
    CASE WHEN fresh AND mirror_problem IS NULL THEN health ELSE 'alarm' END AS health,
    last_heard, concerns,
    CASE WHEN fresh THEN mirror_problem ELSE 'Its mirror has not reported for over 15 minutes.' END AS mirror_problem,
    as_of
FROM (SELECT *, as_of > now() - interval '15 minutes' AS fresh FROM cpms.device_reports) AS reports;
