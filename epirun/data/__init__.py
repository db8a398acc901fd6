"""Reads surveillance files into dated series of incidence, cumulative counts or prevalence.

`reader.read_series` is the way in. A file passes through these forms:

    bytes          files.py, decoding.py
    Grid           grid.py: cells of text, from delimited.py, parquet.py or workbook.py
    Records        records.py: named columns, under the row that header.py finds
    DatedEntries   layouts.py: a day and a value for each entry, by dates.py and values.py
    Series         combining.py, intervals.py: one value for each day, week or month

`snapshots.py`, `report_dates.py` and `wide_triangles.py` read when each count became known, and `present.py` finds
the last day on which anything was.
`groups.py` reads numbers by group and contact matrices, and `hub.py` reads the forecasts of forecast hubs.
"""
