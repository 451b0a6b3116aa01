"""The files that each stage between walls adds to its run. Steps count from the stage's start."""

WALLS = "walls.csv"
FILM = "film.csv"  # Its first row is of the stage's start.
# Its first line has each molecule's `mass`, and those that are `attached` and in the `base`; and
# the plate's `gap`, unless an older version wrote it. The others have the pieces that came `off`,
# and the molecules that came `back`.
PIECES = "pieces.jsonl"
PROFILES = "profiles.jsonl"  # the running `profiles.Sums`, at the end of each block

SIDES = ("lower", "upper")
# In the order of src/laws/Wall.h.
ORIGINS = ("repulsion", "thermostat", "collisions", "plate", "links")
WALL_COLUMNS = (
    "gap",
    *(f"{side}_{origin}_{axis}" for side in SIDES for origin in ORIGINS for axis in "xyz"),
)
FILM_COLUMNS = ("attached", "washed_out", "thickness")

FEWEST_UPDATES = 4  # for a result
# A tack is the highest mean pull over this much of the plate's way.
TACK_WAY = 0.2
