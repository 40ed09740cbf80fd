"""The steps that start from a count's last round, and leave the seatings in no order. Large
elections need them.

Let reported losers never be seated, and go on receiving. If the winners change, that count excludes
a reported winner, the *victim*, while a loser continues, since no more than `seats` can hold a
quota.
"""
