"""The sample price list's metered products: sections 4, 5 and 7."""

from tests.support.metered_packs import read
from tests.support.product_stories import first_month, install


def test_transit_bills_the_higher_95th_percentile_above_the_commitment(story):
    story.open(tariff="sample-wholesale")
    install(story, "transit", {"commit_mbps": 100}, service="s")
    read(story, "in", 800, *[90] * 19)
    read(story, "out", 700, "120.1", *[40] * 18)
    assert first_month(story) == {"commitment": "100.00", "burst": "31.50"}


def test_a_cloud_port_includes_a_thousand_gigabytes(story):
    story.open(tariff="sample-wholesale")
    install(story, "cloud-port", service="s")
    read(story, "gb-out", 6000, 5000)
    assert first_month(story) == {"port": "200.00", "data-out": "190.00"}


def test_a_bundle_rounds_each_call_up_before_its_allowance(story):
    story.open(tariff="sample-wholesale")
    install(story, "sip-bundle", service="s")
    for seconds in (60 * 999 + 1, 1, 61):
        story.tell("2025-01-09", "usage.recorded", service="s", seconds=seconds)
    assert first_month(story) == {"bundle": "25.00", "further-minutes": "0.05"}
