"""`spnlab trace`: one path of a net, firing by firing."""

import warnings
from argparse import Namespace

from spnlab.cli.net_arguments import net_arguments
from spnlab.cli.terminal import say, tell
from spnlab.errors import ModelError, SpnlabError
from spnlab.formats import load_net
from spnlab.report.tables import Entry, Table, as_text
from spnlab.report.traces import firings_table, trace


def main(arguments: Namespace) -> int:
    files, name, params = net_arguments(arguments)
    if len(files) != 1:
        raise SpnlabError("trace takes one net file")
    output = params.pop("output", arguments.output)
    net = load_net(files[0], name, {key: value for key, value in params.items() if key != "seed"})
    with warnings.catch_warnings(record=True, action="always") as caught:
        seed = params.get("seed", arguments.seed)
        path = trace(net, arguments.events, arguments.until, seed, None if output is None else str(output))
    if output is None:
        header, rows = firings_table(path)
        markings = map(net.describe, path["marking"].values.tolist())
        start: list[Entry] = [0, 0.0, "", "", net.describe(list(net.initial.values()))]
        rows = [start, *([*row, marking] for row, marking in zip(rows, markings, strict=True))]
        say(as_text(Table([*header, "marking"], rows)))
    else:
        say(f"{path.sizes['event']:,} firings written to {output}")
    if path.attrs["fault"]:
        raise ModelError(path.attrs["fault"])
    if path.attrs["ended_by"] == "deadlock":
        say("deadlock: nothing can fire any more")
    for warning in caught:
        tell(f"warning: {warning.message}")
    return 0
