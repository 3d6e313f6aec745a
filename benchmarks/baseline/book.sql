-- The exchange's own books, only where a first response looked at them.

-- Points are numbered along each symbol, so the points that an order lives through are a range of numbers.
CREATE TABLE book_points AS
SELECT *, row_number() OVER (ORDER BY symbol, seq)::INTEGER AS point,
    dense_rank() OVER (ORDER BY symbol)::INTEGER AS book
FROM (SELECT DISTINCT underlying, symbol, seq FROM looks WHERE leg_type IS DISTINCT FROM 'stock');

CREATE TABLE books AS
SELECT book, underlying, symbol, max(point) AS last_point, max(seq) AS last_seq FROM book_points GROUP BY ALL;

-- Between two points, only the last quote of each MPID and side matters.
CREATE TABLE last_quotes AS
SELECT p.book, mpid, side, max(q.seq) AS seq, arg_max(order_id, q.seq) AS order_id
FROM (
    SELECT book, seq, mpid, side, order_id
    FROM events JOIN books USING (symbol)
    WHERE event = 'order' AND type = 'quote' AND seq < last_seq
) q
ASOF JOIN book_points p ON p.book = q.book AND p.seq > q.seq
GROUP BY p.book, point, mpid, side;

CREATE VIEW others_on_books AS
SELECT book, o.* FROM others o JOIN books USING (symbol) WHERE seq < last_seq;

CREATE TABLE quote_ends AS
WITH technical_rejects AS (
    SELECT book, mpid, side, seq
    FROM others_on_books LEFT JOIN classes USING (underlying)
    WHERE getvariable('rejects_cancel_quotes') AND event = 'reject' AND type = 'quote' AND CASE
        WHEN reason IS NOT NULL
            THEN reason IN ('negative_price', 'max_price', 'increment', 'negative_size', 'min_size')
        WHEN qty < coalesce(min_quote_size, 1) THEN true
        WHEN symbol IN (SELECT strategy FROM strategies) THEN false
        ELSE price < 0 OR price > max_price OR price % CASE increments
            WHEN 'nickel' THEN if(price < 3, 0.05, 0.10)
            WHEN 'penny' THEN if(price < 3, 0.01, 0.05)
            ELSE 0.01
        END <> 0
    END
), purged AS (
    SELECT q.book, q.mpid, q.side, p.seq
    FROM (SELECT DISTINCT book, underlying, symbol, mpid, side FROM last_quotes JOIN books USING (book)) q
    JOIN others p ON p.event = 'purge' AND p.underlying = q.underlying AND p.mpid = q.mpid
    WHERE coalesce(p.symbol, q.symbol) = q.symbol AND coalesce(p.side, q.side) = q.side
)
SELECT book, seq, lead(seq) OVER (PARTITION BY book, mpid, side ORDER BY seq) AS end_seq
FROM (
    SELECT book, mpid, side, seq, true AS is_quote FROM last_quotes
    UNION ALL SELECT *, false FROM technical_rejects
    UNION ALL SELECT *, false FROM purged
)
QUALIFY is_quote;

-- Every order row with the id of an order that may be on a book, for a repeated id is a replace.
CREATE TABLE order_rows AS
SELECT book, order_id, seq, side, qty, type = 'quote' AS is_quote, displayed IS NOT false AS displayed,
    price IS NOT NULL AND qty > 0 AND tif IN ('day', 'gtc') AS rests,
    coalesce(book_price, price) AS book_price, coalesce(display_price, book_price, price) AS display_price
FROM events
JOIN (
    SELECT book, symbol, order_id
    FROM (
        SELECT book, order_id FROM last_quotes
        UNION SELECT book, order_id FROM others_on_books WHERE event = 'order' AND tif IN ('day', 'gtc')
    ) JOIN books USING (book)
) USING (symbol, order_id)
WHERE event = 'order';

-- One row for each stretch of seq over which an order's size and prices stood still.
CREATE TABLE stretches AS
WITH changes AS (
    SELECT book, order_id, seq, seq AS order_seq, 0 AS taken, book_price, display_price FROM order_rows
    UNION ALL
    SELECT book, order_id, seq, NULL, if(event = 'reprice', 0, coalesce(qty, 1::BIGINT << 40)),
        if(event = 'reprice', book_price, NULL),
        if(event = 'reprice', coalesce(display_price, book_price), NULL)
    FROM others_on_books WHERE event IN ('trade', 'cancel', 'reprice') AND order_id IS NOT NULL
    UNION ALL
    SELECT book, taker_id, seq, NULL, qty, NULL, NULL
    FROM others_on_books WHERE event = 'trade' AND taker_id IS NOT NULL
), running AS (
    SELECT book, seq, lead(seq) OVER by_id AS next_seq, max(order_seq) OVER by_id AS order_seq,
        sum(taken) OVER by_id AS taken_so_far,
        last_value(book_price IGNORE NULLS) OVER by_id AS book_price,
        last_value(display_price IGNORE NULLS) OVER by_id AS display_price
    FROM changes
    WINDOW by_id AS (PARTITION BY book, order_id ORDER BY seq ROWS UNBOUNDED PRECEDING)
)
SELECT r.book, r.order_seq, o.side, o.displayed, r.book_price, r.display_price, r.seq AS from_seq,
    least(r.next_seq, q.end_seq, last_seq) AS until_seq,
    (o.qty - r.taken_so_far + start.taken_so_far)::BIGINT AS size
FROM running r
JOIN running start ON start.book = r.book AND start.seq = r.order_seq
JOIN order_rows o ON o.book = r.book AND o.seq = r.order_seq
JOIN books ON books.book = r.book
LEFT JOIN quote_ends q ON q.book = o.book AND q.seq = o.seq
WHERE rests AND size > 0 AND from_seq < until_seq AND (NOT is_quote OR q.seq IS NOT NULL);

CREATE TABLE on_book AS
SELECT unnest(generate_series(a.point, b.point)) AS point,
    order_seq, side, displayed, book_price, display_price, size
FROM stretches s
ASOF JOIN book_points a ON a.book = s.book AND a.seq > s.from_seq
ASOF JOIN book_points b ON b.book = s.book AND b.seq <= s.until_seq;

-- A side's best price as it is shown, and as it is ranked, which is what a strategy's legs imply.
CREATE TABLE book_tops AS
SELECT symbol, seq, side, shown_price, ranked_price,
    sum(size) FILTER (displayed AND display_price = shown_price) AS shown_size,
    coalesce(sum(size) FILTER (displayed AND book_price = ranked_price), 0) AS ranked_size
FROM on_book
JOIN (
    SELECT point, side, best(side, if(displayed, display_price, NULL)) AS shown_price,
        best(side, book_price) AS ranked_price
    FROM on_book GROUP BY point, side
) USING (point, side)
JOIN book_points USING (point)
GROUP BY ALL;
