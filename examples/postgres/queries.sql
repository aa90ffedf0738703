-- Questions that a company asks of its fleet. They need only the role cpms_reader.
-- `check`, `end` and `limit` are words of SQL, so those columns go in double quotes.

-- Which devices need attention now? One that is silent, or whose mirror has stopped, is among them.
SELECT site, device, presence, health, last_heard, concerns, mirror_problem
FROM cpms.devices
WHERE health <> 'ok'
ORDER BY site, device;

-- Which deviations still have no cause?
SELECT site, device, monitor, "check", start, "end", mean, "limit", unit
FROM cpms.deviations
WHERE source = 'live' AND cause IS NULL
ORDER BY start;

-- How did each monitor's periods turn out, month by month in UTC? Only `ok` shows compliance.
SELECT site, device, monitor, date_trunc('month', start, 'UTC') AS month,
    count(*) FILTER (WHERE verdict = 'ok') AS ok,
    count(*) FILTER (WHERE verdict = 'deviation') AS deviating,
    count(*) FILTER (WHERE verdict = 'insufficient') AS not_judged
FROM cpms.averages
WHERE source = 'live'
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 4;

-- Which alarms has nobody answered?
SELECT site, device, since, level, message
FROM cpms.alarms
WHERE source = 'live' AND state IN ('unacknowledged', 'cleared')
ORDER BY since;

-- One channel over a day. Give a span of `time`, so that only those months are read.
SELECT time, min, mean, max, quality
FROM cpms.minutes
WHERE site = 'plant-1' AND device = 'rto-1' AND channel = 'firebox'
    AND time >= '2026-06-01 00:00Z' AND time < '2026-06-02 00:00Z'
ORDER BY time;

-- Is any record changed, or missing before the last? This gives no rows if all is well. It reads everything.
SELECT site, device, journal_no, seq
FROM (
    SELECT r.*, j.forked_after,
        lag(r.hash) OVER chain AS hash_before, lag(r.seq, 1, j.forked_after) OVER chain AS seq_before
    FROM cpms.records AS r JOIN cpms.journals AS j USING (journal_no)
    WINDOW chain AS (PARTITION BY r.journal_no ORDER BY r.seq)
) AS each
WHERE hash <> encode(sha256(substring(payload FOR length(payload) - 75) || '}'::bytea), 'hex')
    OR hash_before <> encode(substring(payload FROM length(payload) - 139 FOR 64), 'escape')
    OR seq <> seq_before + 1;
