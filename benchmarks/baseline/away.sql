-- The away markets' best prices, only where a first response looked at them.

CREATE TABLE away_points AS
SELECT *, row_number() OVER (ORDER BY symbol, ts)::INTEGER AS point,
    dense_rank() OVER (ORDER BY symbol)::INTEGER AS feed
FROM (SELECT DISTINCT symbol, ts FROM looks WHERE NOT is_strategy);

CREATE TABLE feeds AS
SELECT feed, symbol, max(point) AS last_point, max(ts) AS last_ts FROM away_points GROUP BY ALL;

-- Between two points, only each market's last quote matters. Its prices are fetched afterwards.
CREATE TABLE last_away_times AS
SELECT p.feed, point, market, max(q.ts) AS ts
FROM (SELECT feed, ts, market FROM away_quotes JOIN feeds USING (symbol) WHERE ts <= last_ts) q
ASOF JOIN away_points p ON p.feed = q.feed AND p.ts >= q.ts
GROUP BY ALL;

CREATE TABLE last_away_quotes AS
SELECT l.point, l.until_point,
    unnest(arg_max(struct_pack(bid_price, bid_size, ask_price, ask_size), position))
FROM away_quotes q
JOIN (
    SELECT symbol, market, ts, point,
        lead(point, 1, last_point + 1) OVER (PARTITION BY feed, market ORDER BY point) AS until_point
    FROM last_away_times JOIN feeds USING (feed)
    WHERE market IS NULL OR NOT list_contains(getvariable('own_markets'), upper(market))
) l ON l.ts = q.ts AND l.symbol = q.symbol AND l.market IS NOT DISTINCT FROM q.market
GROUP BY l.point, l.until_point, l.market;

CREATE TABLE away_tops AS
WITH sides AS (
    SELECT point, until_point, 'buy' AS side, bid_price AS price, bid_size AS size FROM last_away_quotes
    UNION ALL
    SELECT point, until_point, 'sell', ask_price, ask_size FROM last_away_quotes
), quoted AS (
    SELECT unnest(range(point, until_point)) AS point, side, price, size
    FROM sides
    WHERE price IS NOT NULL AND size > 0
)
SELECT symbol, ts, side, price, sum(size) AS size
FROM quoted
SEMI JOIN (SELECT point, side, best(side, price) AS price FROM quoted GROUP BY point, side)
    USING (point, side, price)
JOIN away_points USING (point)
GROUP BY ALL;
