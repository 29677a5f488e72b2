"""Transmission as a transport model, with losses in proportion to the flow."""

from pyomo.core import quicksum

from cebd.case.schema import Line
from cebd.model.operation import Amount, Hourly, Operation


def add_line(op: Operation, line: Line) -> None:
    b = op.model.asset[line.name]
    capacity = op.capacity(line)

    forward = op.variable(b, "forward")
    back: Hourly = [0] * len(op.hours) if line.one_way else op.variable(b, "back")
    carried = [forward[t] + back[t] for t in op.hours]
    if line.one_way or line.shared_limit:
        b.max_flow = op.every_hour(lambda t: carried[t] <= capacity)
    else:
        b.max_forward = op.every_hour(lambda t: forward[t] <= capacity)
        b.max_back = op.every_hour(lambda t: back[t] <= capacity)

    loss = line.loss_share
    sent, received = (1, 1 - loss) if line.losses_at == "receiver" else (1 + loss / 2, 1 - loss / 2)
    op.supply[line.from_zone].append([received * back[t] - sent * forward[t] for t in op.hours])
    op.supply[line.to_zone].append([received * forward[t] - sent * back[t] for t in op.hours])

    op.firm[line.name] = op.hourly["flow", line.name] = [forward[t] - back[t] for t in op.hours]
    op.hourly["lost", line.name] = lost = [loss * carried[t] for t in op.hours]
    op.losses[line.name] = Amount(quicksum(lost), 2 * loss * len(op.hours) * capacity)
    op.pay("variable O&M", line.variable_usd_per_mwh, carried)
