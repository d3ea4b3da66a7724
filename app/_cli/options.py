"""The options of the commands that use Kafka or run as daemons."""

import re
from typing import Annotated

import typer

from tollbook._cli.base import wrong_usage


def topic_name(text: str) -> str:
    """Check that a text is a name that Kafka allows for a topic, and return it."""
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", text) or text in (".", ".."):
        raise typer.BadParameter(f"{text!r} is not a topic's name: up to 249 letters, digits, '.', '_' and '-'")
    return text


def _checked_brokers(text: str) -> str:
    from tollbook.consumers.kafka.brokers import Brokers

    with wrong_usage("--brokers"):
        Brokers(text, environment={})
    return text


def monitor_address(text: str | None) -> tuple[str, int] | None:
    """The host and port that --monitor names, if it was given."""
    if text is None:
        return None
    host, _, port = text.rpartition(":")
    if not (re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) < 2**16):
        raise typer.BadParameter(f"{text!r} is not a port, or a host and port", param_hint="--monitor")
    return host.strip("[]") or "127.0.0.1", int(port)


def refuse_daemon_options(until_idle: bool, **options: str | None) -> None:
    """Refuse the options that only a daemon uses, where --until-idle asks for a single run."""
    for name, value in options.items():
        if until_idle and value is not None:
            raise typer.BadParameter("it has no use with --until-idle", param_hint=f"--{name}")


BROKERS = typer.Option(
    "--brokers",
    envvar="TOLLBOOK_BROKERS",
    parser=_checked_brokers,
    metavar="HOST:PORT,...",
    help="Kafka's addresses. TLS and SASL are set by the TOLLBOOK_KAFKA_* variables.",
)
BrokerAddresses = Annotated[str, BROKERS]
Topic = Annotated[str, typer.Option("--topic", parser=topic_name, metavar="TOPIC", help="The topic to send to.")]
Monitor = Annotated[
    str | None,
    typer.Option(metavar="[HOST:]PORT", help="Serve /healthz, /readyz and /metrics here. HOST defaults to 127.0.0.1."),
]
