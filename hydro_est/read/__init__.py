"""Stage 1: users' files to readings in the package's units.

`study.read_study` starts it. Each block of `observations` goes through `network` to
`observations`, which takes its files one by one. The decisions, in the order in which they fall:

    Packing, container and encoding          files
    Which format, or which agency's table    recognize; formats/ and presets hold them
    Separator, sheet, header, rows of data   tables/: delimited, workbook, header, layout
    Which columns are the site and the time  formats/table, time_columns
    How a number or a date is spelt          tables/: numbers, dates, date_order, time_parts, times
    What a table states of its readings      statements/: labels and series (units), variables,
                                             zones, quality, rates, preset; period_column
    Which series are read, in which units    choose, which also names those that are not
    Traces, and monthly readings             codes
    Missing codes, the observer's day, UTC   batches, clock
    Whether an odd file is passed over       odd_files
    Repeated readings                        merge
    Counters, tips and running totals        covers
    Which sites are used, under which ids    roster, directory, sites, site_table
    Where sites are, and whether they moved  positions, moves
    Sites that two blocks have               join, twins

A format only offers its series, as the `Channel`s of `contents`. Everything from `choose` on is the
same for all formats. The other inputs are read by `outlines`, `terrain`, `surveys`, `reference`
and `periods`.
"""
