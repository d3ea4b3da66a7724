"""Feeds in the log: their versions, the source messages that came through them, and the events derived from those.

Each feed has three chains. `$feed/NAME` holds its versions. `$messages/NAME` holds every message that could be decoded,
whatever became of it, and a record of each event that was derived for an entity. `$dismissals/NAME` lists the messages
that a person dismissed. The derived events themselves are in their accounts' chains, like any others, and each cites a
message in its origin.

Every command loads this package, so it imports the feed language only where a message is read.
"""
