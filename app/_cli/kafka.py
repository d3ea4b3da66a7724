"""`tollbook publish`, `consume` and `relay`: events to Kafka, events from it, and issued bills out to it."""

from collections.abc import Generator
from contextlib import closing, nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import typer

from tollbook._cli.base import Db, Json, app, counted, ledger_url, open_for_writing, print_json, say
from tollbook._cli.ingest import (
    Encoding,
    FeedName,
    Registry,
    decoder_for,
    open_text_files,
    print_counts,
    print_counts_and_exit_if_rejected,
    refuse_registry_without_feed,
)
from tollbook._cli.options import BrokerAddresses, Monitor, Topic, monitor_address, refuse_daemon_options, topic_name
from tollbook._logs import start_logs
from tollbook.consumers.files.event_files import read_events
from tollbook.consumers.intake import Ingested
from tollbook.formats.text import printable
from tollbook.ledger.store import Ledger

_RELAY_REST_SECONDS = 1.0


@app.command(rich_help_panel="Events")
def publish(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="As for `tollbook ingest`.")],
    brokers: BrokerAddresses,
    topic: Topic,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Send the events of some files to Kafka, keyed by account.

    A bad line is reported and sent all the same, so that the ledger keeps it with its reason.
    """
    from tollbook.consumers.kafka import sending
    from tollbook.consumers.kafka.brokers import Brokers

    start_logs()
    with open_text_files(files, encoding) as sources:
        published = sending.publish(Brokers(brokers), topic, chain.from_iterable(map(read_events, sources)))
    for problem in published.problems:
        say(printable(problem), "red", stderr=True)
    if json:
        print_json({"sent": published.sent, "invalid": published.invalid, "unsent": published.unsent})
    else:
        summary = f"{published.sent:,} sent to {topic}"
        if published.invalid:
            summary += f", of which the ledger will reject {published.invalid:,}"
        if published.unsent:
            summary += f"; {published.unsent:,} not sent"
        say(summary)
    if published.unsent:
        raise typer.Exit(1)


@app.command(rich_help_panel="Events")
def consume(
    brokers: BrokerAddresses,
    topics: Annotated[
        list[str], typer.Option("--topic", parser=topic_name, metavar="TOPIC", help="A topic to read. Repeat for more.")
    ],
    more_topics: Annotated[list[str] | None, typer.Argument(parser=topic_name, hidden=True, metavar="TOPIC")] = None,
    feed: FeedName = None,
    registry: Registry = None,
    until_idle: Annotated[bool, typer.Option("--until-idle", help="Stop at the topics' present ends.")] = False,
    group: Annotated[str | None, typer.Option(help="The consumer group. Default: one of this ledger's own.")] = None,
    dead_letters: Annotated[
        str | None,
        typer.Option(parser=topic_name, metavar="TOPIC", help="Copy bad messages here. Default: TOPIC.dead-letters."),
    ] = None,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="With --until-idle: pass over messages that retention has deleted.")
    ] = False,
    monitor: Monitor = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Store the good events of some topics, and keep the bad ones with a reason.

    It runs until SIGTERM or Ctrl-C, and resumes from the ledger's own offsets. Start more to share the partitions.
    """
    from tollbook.consumers.kafka import consumer as consuming
    from tollbook.consumers.kafka.brokers import Brokers

    all_topics = sorted({*topics, *(more_topics or ())})
    if dead_letters in all_topics:
        raise typer.BadParameter("it must not be a topic that is being read", param_hint="--dead-letters")
    refuse_daemon_options(until_idle, group=group, monitor=monitor)
    if accept_loss and not until_idle:
        raise typer.BadParameter("it is for one run with --until-idle, never a daemon", param_hint="--accept-loss")
    refuse_registry_without_feed(registry, feed)
    options = consuming.ConsumerOptions(all_topics, until_idle, group, dead_letters, accept_loss)
    if feed is not None:
        options = replace(options, feed=feed, decoder=decoder_for(registry))
    cluster = Brokers(brokers)
    counts = Ingested()
    if not until_idle:
        from tollbook._jobs.daemon import serve
        from tollbook.consumers.kafka.monitoring import ConsumerStatus, measuring_lag

        status = ConsumerStatus()

        def job(ledger: Ledger) -> Generator[float, None, None]:
            return consuming.consume(ledger, cluster, options, counts, status)

        with measuring_lag(cluster, all_topics, status) if monitor else nullcontext():
            ended_well = serve("consume", ledger_url(db), job, monitor_address(monitor), status.problem)
        print_counts(counts, json=json)
        raise typer.Exit(0 if ended_well else 1)
    start_logs()
    with open_for_writing(db, may_be_new=True) as ledger:
        consuming.consume_until_idle(ledger, cluster, options, counts)
    print_counts_and_exit_if_rejected(counts, json=json)


@app.command(rich_help_panel="Operations")
def relay(
    brokers: BrokerAddresses,
    topic: Topic,
    until_idle: Annotated[bool, typer.Option("--until-idle", help="Stop once every bill is sent.")] = False,
    format: Annotated[
        Literal["cloudevents", "tmf678"], typer.Option(help="A CloudEvent, or TM Forum's TMF678 v5 notification.")
    ] = "cloudevents",
    monitor: Monitor = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Send each issued bill to a topic, at least once, as an event whose id is the bill's number."""
    from tollbook._jobs import relay as relaying
    from tollbook.consumers.kafka.brokers import Brokers

    refuse_daemon_options(until_idle, monitor=monitor)
    cluster = Brokers(brokers)
    sent = 0
    ended_well = True

    def job(ledger: Ledger) -> Generator[float, None, None]:
        """Send a page of bills a step, and yield the seconds to rest before the next."""
        nonlocal sent
        with closing(relaying.relay(ledger, cluster, topic, format)) as pages:
            for bills, at_end in pages:
                sent += bills
                if at_end and until_idle:
                    return
                yield _RELAY_REST_SECONDS if at_end else 0

    if until_idle:
        start_logs()
        with open_for_writing(db) as ledger:
            list(job(ledger))
    else:
        from tollbook._jobs.daemon import serve

        ended_well = serve("relay", ledger_url(db), job, monitor_address(monitor))
    if json:
        print_json({"sent": sent})
    else:
        say(f"{counted(sent, 'bill')} sent to {topic}")
    raise typer.Exit(0 if ended_well else 1)
