"""What a scenario may ask for. Anything larger is refused before work starts."""

FILE_BYTES = 1_000_000
PLUG_IN_BYTES = 1_000_000
NESTING = 12
NAME_LENGTH = 200
POINTS = 10_000
# Every point's links are held in memory at once.
POINT_LINKS = 500_000
RUNS = 100_000
BLOCKS = 10**12
RELAYS = 500
# Of sources, of destinations, and of nodes without a role.
ENDS = 500
LINKS = 10_000
ROUTES = 2_000
OPTIMIZED_KEYS = 3
PACKETS_PER_BLOCK = 10**9
# Where each packet is followed, a block's packets are all in memory at once.
FOLLOWED_PER_BLOCK = 100_000
# Packets are counted in 64-bit integers.
PACKETS = 2**62
