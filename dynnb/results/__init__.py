"""Numbers and names in; frozen records, DataFrames, reports and charts out.

`simulation` is a perfect-foresight path, which `charts` draws. `events` are what the commands of a cell had
to say, and `report` lays them out. `model_view` shows the model, through `symbolic` and `typesetting`.
"""
