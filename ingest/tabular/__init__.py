"""Tables as people save them: CSV in any dialect, Parquet, JSON Lines and xlsx.

A reader declares a `Layout`. The modules of the four containers give its columns as `Chunk`s of
cells, `cells` and `times` read those strictly, and `reading` stages the result.
"""
