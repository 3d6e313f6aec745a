"""Whether a day makes sense as a whole.

`log_tally`, `capture_tally` and `quote_tally` count what passes while the files are read. The other modules
look in those counts for evidence of a wrong export. `verdict` holds the day unless that is accepted.

A false alarm makes a whole exchange late, so each check asks for more evidence than chance could give. Each
threshold is in the module that applies it. After changing one, measure it as benchmarks/README.md says.

    log           no_events, coarse_clock, clocks_swapped, clocks_equal, time_backwards, all_hidden,
                  all_passive, unknown_cancels, id_taken, and the whole day's clocks_apart and rows_missing
    clocks        clocks_apart, of one MPID, session or file
    captures      captures_lost, references_reused, and clocks_apart of a capture device
    crossed_book  crossed_book
    identifiers   ids_name_firms, and members_missing for a misspelled MPID
    carried_over  carried_orders_missing, and an opening book that does not fit the log
    coverage      hours_differ, classes_not_logged
    quotes        crossed_quotes, several_markets
    prices        price_scale
    vendor_terms  unknown_markets, unmatched_symbols, sizes_in_lots
    recent_days   hours_missing, members_missing, rows_missing; `usual` says what a day is expected to have
    lost_classes  classes_missing, and hours_missing in some classes

`strength` says what counts as many classes or a large one. `halts` and `witness` tell a halt from a cut
export. The holds that one file shows by itself are in `inputs`: see `strays`, `header`, `markets`, `events`
and `lost_digits` there.
"""
