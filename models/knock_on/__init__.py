"""Who held up whom, as several families need it: `study.dependencies` and `study.knock_on`.

An event happens at the later of its train's own readiness and another train's event plus a separation.
`dependencies` learns both from the training days, and `attribution` splits each loss of time between them.
`daily` does that for all of a study's days, and `summaries` spares it the days that it has done before.
"""
