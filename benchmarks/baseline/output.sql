-- The rows as each format holds them, with `line` to give their order in a file.

CREATE TABLE sorted_rows AS
SELECT * EXCLUDE (response_seq, resting_seq),
    row_number() OVER (
        ORDER BY member_id, report, first_response_time, symbol, resting_time, resting_order_ref,
            response_delta_ns, response_ref, response_seq, resting_seq
    ) AS line
FROM report_rows;

CREATE VIEW parquet_rows AS
SELECT * REPLACE (
    resting_time::TIMESTAMPTZ_NS AS resting_time,
    first_response_time::TIMESTAMPTZ_NS AS first_response_time
)
FROM sorted_rows;

CREATE MACRO as_utc(ts) AS strftime(ts, '%Y-%m-%dT%H:%M:%S.%nZ');
CREATE MACRO as_text(cell) AS if(cell[1] IN ('=', '+', '-', '@', chr(9), chr(13)), '''' || cell, cell);

CREATE VIEW csv_rows AS
SELECT * REPLACE (
    as_utc(resting_time) AS resting_time,
    as_utc(first_response_time) AS first_response_time,
    as_text(symbol) AS symbol,
    as_text(resting_order_ref) AS resting_order_ref,
    as_text(mpid) AS mpid,
    as_text(response_ref) AS response_ref
)
FROM sorted_rows;
