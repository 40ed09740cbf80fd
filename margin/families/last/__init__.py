"""The search that branches on a count's last round first, and leaves the seatings in no order.

Let reported losers never be seated, and go on receiving. If the winners change, that count excludes a reported winner,
the *victim*, while a loser continues: no more than `seats` can hold a quota. A node is what is known of that round.
"""
