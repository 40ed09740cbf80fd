# Could 40 lost ballots have changed a Scottish ward? No, if it takes at least 41.
rules: scottish
changes: add
at_least: 41
timeout: 600
