"""Rule 531, and the rulings that settle what it leaves open. Each is stated once, beside its code.

Paragraphs are cited as in Rule 531(a), the report on simple orders. Rule 531(b) and (c) repeat them, and
`reports/` says where each differs.

    (a), (b), (c)             which orders each report covers       reports/simple, complex, resting
    (1)(i)                    the resting order                     races; (D) in reports/race_report
    (1)(ii)(A), (B)           the BBO and ABBO                      market, away
    (1)(ii)(C), (D)           the first response                    races
    (1)(ii)(E)                whether the recipient sent it         reports/race_report
    (1)(iii)                  the recipient's responses             responses, races, recipients
    (2)                       the timeframe                         windows
    (3)                       the data scope                        recipients
    (4)                       historical data                       historical
    Rule 517.02               rejected quotes                       rejects

Rule 531 takes the book as given: `book` builds it from the log, whose rows `event` describes, and `trades`
says what must be true of a trade. `hits` and `withdrawals` are for a report that is in no rule. The dated
values, such as each window's length, are in `../contract/exchanges.toml`.

`@inlined` marks a function that the engine compiles. It changes nothing that the function says.
"""
