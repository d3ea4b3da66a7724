"""Lots: an outage's circuits, grouped by how long they were out, where some were disconnected before the repair."""

from dataclasses import replace
from typing import NamedTuple

from tollbook.domain.rules.service_levels.outages import Outage


class Lot(NamedTuple):
    """So many `circuits`, and the `outage` cut to their time. `outlasted_by` counts the circuits out for longer."""

    outage: Outage
    circuits: int
    outlasted_by: int


def lots_of(outage: Outage) -> list[Lot]:
    """A closed outage's lots, longest first. Nearly every outage is one lot.

    A ticket does not say which circuits are out, so a lower quantity is taken to give up the working ones first.
    """
    assert outage.service
    assert outage.ended
    still_out = outage.affected.circuits
    if outage.is_nxx_isolation:
        # An isolation counts trunks, which a service's quantity may not.
        return [Lot(outage, still_out, outlasted_by=0)]
    disconnected = []
    for departure in outage.service.departures():
        removal = departure.event
        remaining = outage.service.quantity_on(departure.end)
        if removal and outage.began < removal.time < outage.ended and remaining < still_out:
            cut_short = replace(outage, service_ended_at=removal.time)
            disconnected.append(Lot(cut_short, still_out - remaining, outlasted_by=remaining))
            still_out = remaining
    return [Lot(outage, still_out, outlasted_by=0), *reversed(disconnected)]
