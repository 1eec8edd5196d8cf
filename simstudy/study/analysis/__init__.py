"""Compare a study's results along the keys of its design, replica by replica.

results.py    each measure's values and means, in one form; start here
keys.py       groups and matches rows by their keys
omissions.py  what a mean leaves out, and whether it can still be compared
effects.py    which keys matter, and the answers to a study's question
ranks.py      the methods ranked in each setting, and the slopes against T
"""
