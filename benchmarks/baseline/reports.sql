-- Each race's market, and the subscribers' rows.

CREATE MACRO in_force(start_date, end_date) AS
    (getvariable('trade_date') BETWEEN start_date AND end_date) IS NOT false;

CREATE TABLE owners AS
SELECT DISTINCT mpid, member_id, affiliate_group FROM members WHERE in_force(start_date, end_date);

CREATE TABLE owed AS
SELECT DISTINCT member_id, report
FROM subscriptions SEMI JOIN offered USING (report)
WHERE exchange = getvariable('exchange') AND in_force(start_date, end_date);

CREATE TABLE net_prices AS
WITH legs AS (
    SELECT *, if(leg_side = 'buy', side, other_side(side)) AS side_needed
    FROM looks, (VALUES ('buy'), ('sell')) sides(side), (VALUES ('bbo'), ('abbo')) markets(market)
    WHERE leg_type IS NOT NULL
), priced AS (
    SELECT watch, market, l.side, ratio, market = 'bbo' AND leg_type = 'option' AS on_own_book,
        if(on_own_book, b.ranked_price, a.price) * ratio * if(leg_side = 'buy', 1, -1)
            * if(leg_type = 'stock', 100, 10_000) AS ticks,
        if(on_own_book, b.ranked_size, a.size) AS size
    FROM legs l
    LEFT JOIN book_tops b ON b.symbol = l.symbol AND b.seq = l.seq AND b.side = side_needed
    LEFT JOIN away_tops a ON a.symbol = l.symbol AND a.ts = l.ts AND a.side = side_needed
)
SELECT watch, market, side, if(side = 'buy', floor(sum(ticks)), ceil(sum(ticks))) * 0.0001 AS price,
    min(size // ratio) AS size
FROM priced
GROUP BY watch, market, side
HAVING count(ticks) = count(*);

CREATE TABLE markets AS
WITH offers AS (
    SELECT watch, market, side, price::DECIMAL(18, 4) AS price, size FROM net_prices
    UNION ALL
    SELECT watch, 'bbo', b.side, shown_price, shown_size
    FROM races r JOIN book_tops b ON b.symbol = r.symbol AND b.seq = first_seq
    UNION ALL
    SELECT watch, 'abbo', a.side, price, size
    FROM races r JOIN away_tops a ON a.symbol = r.symbol AND a.ts = first_system_ts
), tops AS (
    SELECT watch, market || if(side = 'buy', '_bid', '_ask') AS quote, price, sum(size)::BIGINT AS size
    FROM offers
    SEMI JOIN (
        SELECT watch, market, side, best(side, price) AS price FROM offers GROUP BY watch, market, side
    ) USING (watch, market, side, price)
    GROUP BY ALL
)
PIVOT tops ON quote IN ('bbo_bid', 'bbo_ask', 'abbo_bid', 'abbo_ask')
USING any_value(price) AS price, any_value(size) AS size GROUP BY watch;

CREATE TABLE report_rows AS
SELECT r.report, r.resting_seq, w.seq AS response_seq,
    getvariable('trade_date') AS trade_date,
    getvariable('exchange') AS exchange,
    make_timestamp_ns(r.t0) AS resting_time,
    r.symbol,
    r.order_id::VARCHAR AS resting_order_ref,
    if(rester.member_id = recipient.member_id OR rester.affiliate_group = recipient.affiliate_group,
        'Y', 'N') AS affiliate,
    r.origin,
    r.side,
    shown.display_price::DECIMAL(18, 4) AS display_price,
    shown.size AS display_size,
    markets.* EXCLUDE (watch),
    make_timestamp_ns(first_ts) AS first_response_time,
    first_executed AS execution_size,
    first_kind AS first_response_type,
    first_ts - r.t0 AS resting_to_first_response_ns,
    if(winner.member_id = recipient.member_id, 'Y', NULL) AS first_response_by_recipient,
    recipient.member_id,
    w.mpid,
    w.network_ts - first_ts AS response_delta_ns,
    w.qty AS response_size,
    w.kind AS response_type,
    w.client_ref::VARCHAR AS response_ref,
    w.executed AS response_executed_size,
    coalesce(filled.qty, 0)::BIGINT AS response_total_executed_size
FROM races r
JOIN book_points p ON p.symbol = r.symbol AND p.seq = first_seq
JOIN on_book shown ON shown.point = p.point AND shown.order_seq = r.resting_seq
JOIN markets USING (watch)
JOIN in_window w USING (watch)
JOIN owners recipient ON recipient.mpid = w.mpid
SEMI JOIN owed ON owed.member_id = recipient.member_id AND owed.report = r.report
LEFT JOIN owners rester ON rester.mpid = r.mpid
LEFT JOIN owners winner ON winner.mpid = first_mpid
LEFT JOIN (SELECT underlying, seq, sum(qty) AS qty FROM fills GROUP BY ALL) filled
    ON filled.underlying = r.underlying AND filled.seq = w.seq;
