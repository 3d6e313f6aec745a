-- Responses, windows and first responses. An order is known by its symbol and the seq of its row.
-- The log is never loaded or sorted whole: each pass streams a few columns against a small hash table.

CREATE MACRO clock_ts(network_ts, system_ts) AS
    if(getvariable('resting_clock') = 'network', network_ts, system_ts);
CREATE MACRO other_side(side) AS if(side = 'buy', 'sell', 'buy');
-- Whether an order on `side` with that limit would trade at `price`.
CREATE MACRO reaches(side, limit_price, price) AS
    if(side = 'buy', limit_price >= price, limit_price <= price);
CREATE MACRO best(side, price) AS if(side = 'buy', max(price), min(price));
CREATE MACRO minute_of(ts) AS ts // 60_000_000_000;

-- Everything but the quote updates: a few rows in a hundred.
CREATE TABLE others AS
SELECT * EXCLUDE (position, client_ref, origin, network_ts, system_ts, display_price, displayed, passive),
    if(event = 'reprice', display_price, NULL) AS display_price
FROM events
WHERE event <> 'order' OR type <> 'quote';

CREATE TABLE traded_orders AS
SELECT * EXCLUDE (position, event, taker_id, reason)
FROM events
SEMI JOIN (SELECT underlying, unnest([order_id, taker_id]) AS order_id FROM others WHERE event = 'trade')
    USING (underlying, order_id)
WHERE event = 'order';

CREATE TABLE trades AS
SELECT t.underlying, t.symbol, t.seq, t.price, t.qty, t.type IS NOT NULL AS in_auction,
    resting.seq AS resting_seq, taker.seq AS taker_seq, taker.symbol AS taker_symbol
FROM (FROM others WHERE event = 'trade') t
ASOF JOIN traded_orders taker
    ON taker.underlying = t.underlying AND taker.order_id = t.taker_id AND taker.seq < t.seq
ASOF LEFT JOIN traded_orders resting
    ON resting.underlying = t.underlying AND resting.order_id = t.order_id AND resting.seq < t.seq;

CREATE VIEW fills AS SELECT underlying, taker_seq AS seq, price, qty FROM trades WHERE symbol = taker_symbol;

-- The responses that traded with a resting order.
CREATE TABLE hits AS
SELECT h.*, o.network_ts, o.mpid, o.client_ref, o.qty, o.type || '_' || o.tif AS kind, o.system_ts
FROM (
    SELECT underlying, resting_seq, taker_seq AS seq, min(seq) AS trade_seq, sum(qty)::BIGINT AS executed
    FROM trades
    WHERE NOT in_auction AND taker_seq > resting_seq
    GROUP BY ALL
) h
JOIN traded_orders o USING (underlying, seq);

-- The orders that may have a race, and until when a response can matter to it.
-- The first attempt comes no later than the first late hit.
CREATE TABLE watched AS
WITH displayed AS (
    SELECT *, clock_ts(network_ts, system_ts) AS t0,
        symbol IN (SELECT strategy FROM strategies) AS is_strategy
    FROM traded_orders
    WHERE displayed IS NOT false
)
SELECT r.underlying, r.symbol, r.seq AS resting_seq, r.order_id, r.mpid, r.origin, r.side, r.t0,
    coalesce(r.book_price, r.price) AS book_price, report, window_ns,
    if(report = 'resting', r.t0 + getvariable('resting_after_ns') + 1, r.network_ts) AS from_ts,
    if(report = 'resting', min(h.network_ts), r.t0) + window_ns AS until_ts
FROM displayed r
JOIN offered ON (report = 'complex') = is_strategy
JOIN hits h ON h.underlying = r.underlying AND h.resting_seq = r.seq
WHERE if(report = 'resting', h.network_ts >= from_ts, h.network_ts <= r.t0 + window_ns)
GROUP BY r.underlying, r.symbol, r.seq, r.order_id, r.mpid, r.origin, r.side, r.t0, r.book_price, r.price,
    r.network_ts, report, window_ns;
CREATE VIEW watches AS SELECT rowid AS watch, * FROM watched;

CREATE TABLE book_prices AS
SELECT watch, resting_seq AS seq, book_price FROM watches
UNION ALL
SELECT watch, p.seq, p.book_price
FROM (FROM others WHERE event = 'reprice') p
ASOF JOIN traded_orders o ON o.underlying = p.underlying AND o.order_id = p.order_id AND o.seq < p.seq
JOIN watches w ON w.underlying = o.underlying AND w.resting_seq = o.seq;

-- Minutes turn the join on a span of time into one on equality.
CREATE TABLE watched_minutes AS
SELECT watch, symbol, other_side(side) AS side, resting_seq, from_ts, until_ts, easiest_price,
    unnest(generate_series(minute_of(from_ts), minute_of(until_ts))) AS minute
FROM watches
JOIN (
    SELECT watch, best(side, p.book_price) AS easiest_price
    FROM book_prices p JOIN watches USING (watch)
    GROUP BY watch, side
) USING (watch);

CREATE TABLE attempts AS
SELECT watch, e.underlying, e.seq, e.network_ts, e.side, e.price, e.qty, e.mpid, e.client_ref,
    e.type || '_' || e.tif AS kind
FROM events e
JOIN watched_minutes w
    ON w.symbol = e.symbol AND w.minute = minute_of(e.network_ts) AND w.side = e.side
    AND e.network_ts BETWEEN from_ts AND until_ts AND e.seq > resting_seq
WHERE event = 'order' AND qty > 0 AND passive IS NOT true AND tif NOT IN ('opg', 'aoc')
    AND (type = 'market' OR reaches(e.side, price, easiest_price));

CREATE TABLE responses AS
WITH traded AS (
    SELECT watch, h.* FROM watches w JOIN hits h USING (underlying, resting_seq)
    WHERE network_ts <= until_ts AND (report <> 'resting' OR network_ts >= from_ts)
), missed AS (
    SELECT a.*, p.book_price
    FROM (FROM attempts ANTI JOIN traded USING (watch, seq)) a
    ASOF JOIN book_prices p ON p.watch = a.watch AND p.seq < a.seq
    WHERE starts_with(kind, 'market') OR reaches(side, price, p.book_price)
), filled_ahead AS (
    SELECT watch, seq, true AS filled_ahead
    FROM missed m JOIN fills f USING (underlying, seq)
    WHERE reaches(side, book_price, f.price)
    GROUP BY watch, seq, m.qty
    HAVING sum(f.qty) >= m.qty
)
SELECT watch, seq, network_ts, system_ts, mpid, client_ref, qty, kind, trade_seq, executed,
    true AS opens_window
FROM traded
UNION ALL
SELECT watch, seq, network_ts, NULL, mpid, client_ref, qty, kind, NULL, 0, filled_ahead IS NULL
FROM missed LEFT JOIN filled_ahead USING (watch, seq);

CREATE TABLE in_window AS
SELECT r.*
FROM responses r
JOIN watches USING (watch)
JOIN (SELECT watch, min(network_ts) AS opened_ts FROM responses WHERE opens_window GROUP BY watch)
    USING (watch)
WHERE report <> 'resting' OR network_ts BETWEEN opened_ts AND opened_ts + window_ns;

CREATE TABLE races AS
SELECT w.*, f.seq AS first_seq, f.network_ts AS first_ts, f.system_ts AS first_system_ts,
    f.mpid AS first_mpid, f.kind AS first_kind, f.executed AS first_executed
FROM in_window f
SEMI JOIN (SELECT watch, min(trade_seq) AS trade_seq FROM in_window GROUP BY watch) USING (watch, trade_seq)
JOIN watches w USING (watch);

-- What each race must know of the market: its own symbol, and a strategy's legs.
CREATE TABLE looks AS
SELECT watch, underlying, symbol, first_seq AS seq, first_system_ts AS ts, report = 'complex' AS is_strategy,
    NULL AS leg_type, NULL AS leg_side, NULL AS ratio
FROM races
UNION ALL
SELECT watch, underlying, leg_symbol, first_seq, first_system_ts, false, leg_type, leg_side, ratio
FROM races JOIN strategies ON strategy = symbol;
