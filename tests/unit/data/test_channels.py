"""Each row's channel comes from its label, or from its source's settings."""

from exports import channel_sales
from shops import MONDAY


def test_an_unknown_channel_is_refused_until_the_online_ones_are_listed(shop):
    text = channel_sales(("A", 0, "store", 1), ("A", 0, "Amazon", 2), ("A", 0, "Trade", 4))
    assert 'sales.csv, row 3, column "channel": "Amazon" is not known' in shop.refusal(text)
    assert shop.read(text, 'online = ["amazon"]').observations.channels[0].units.tolist() == [[2]]
    merged = shop.read(text, "online = []")
    assert merged.observations.units.tolist() == [[7]]
    assert not merged.observations.channels
    assert "row 2" in shop.refusal(channel_sales(("A", 0, "", 1), ("A", 0, "web", 1)))


def test_a_file_for_each_channel(shop):
    web = f"sku,date,units\nA,{MONDAY},2\n"
    web_source = '[[history]]\npath = "web.csv"\nchannel = "online"'
    assert "these have none" in shop.refusal(web.replace(",2\n", ",5\n"), rest=web_source, web=web)
    history = shop.read(None, 'channel = "store"', web_source)
    assert [channel.units.item() for channel in history.observations.channels] == [2, 5]
