"""Ready-made protocols and tasks: those of Paskett et al. (2021), and Box and Blocks."""

from itertools import product
from typing import Any

from devices.wire import TargetRule
from sessions.protocols.design import (
    TARGET_MEASUREMENTS,
    Condition,
    Design,
    Measurement,
    Survey,
    Task,
)

TLX = Survey(key="tlx", name="NASA-TLX", kind="tlx-weighted")
_ALGORITHMS = {"mKF": "mkf", "MLP": "mlp", "CNN": "cnn"}
_TIMER = "The participant starts and stops the timer with the prosthetic hand."
_DAILY: dict[str, Any] = {"warm_up_trials": 1, "surveys": (TLX.key,), "ranked": True}

CLOTHESPIN = Task(
    key="clothespin",
    name="Clothespin",
    instructions="Move one large clothespin from the horizontal bar to the vertical bar on the "
    f"dominant side. Put the pins back after every three. {_TIMER}",
    trials=9,
    set_size=3,
    failures=("Dropped",),
    surveys=(TLX.key,),
)
FRAGILE_EGG = Task(
    key="fragile-egg",
    name="Fragile egg",
    instructions="With a two-finger pinch, carry the egg (615 g, breaks at 20 N) 15 cm, over a "
    f"6.25 cm barrier, starting on the dominant side. Call out the warning. {_TIMER}",
    trials=15,
    practice_s=120,
    time_limit_s=45,
    warning_s=15,
    failures=("Broken", "Dropped"),
    **_DAILY,
)
ZIPPER = Task(
    key="zipper",
    name="Zipper",
    instructions="Close the level zipper at least to the 6.5 cm mark, starting on the dominant "
    f"side. Count each time that it slips from the grasp. {_TIMER}",
    practice_trials=3,
    time_limit_s=30,
    time_out="limit",
    failures=("Short of the mark",),
    counters=("Releases",),
    **_DAILY,
)
POURING = Task(
    key="pouring",
    name="Pouring",
    instructions="Pour 200 g of rice from the can, on the dominant side, into the cup at the "
    f"midline. The other hand may not steady the cup. Weigh what arrives. {_TIMER}",
    practice_trials=3,
    time_limit_s=60,
    failures=("Dropped",),
    measurements=(Measurement(name="Rice", unit="g", must_exceed=199.9),),
    **_DAILY,
)
FOLDING = Task(
    key="folding",
    name="Folding",
    instructions="With a pinch, fold the 39 by 58 cm towel twice, short end to short end. The "
    "other hand may turn the towel, but may not feed it into the prosthesis. The table's "
    f"edge may not help. Count each time that it slips from the grasp. {_TIMER}",
    practice_trials=3,
    time_limit_s=60,
    counters=("Releases",),
    **_DAILY,
)
BOX_AND_BLOCKS = Task(
    key="box-and-blocks",
    name="Box and Blocks",
    instructions="Move blocks over the partition, one at a time, for 60 s. The fingertips must "
    "cross it, and two blocks carried at once count as one. Count the blocks afterwards.",
    trials=1,
    practice_s=15,
    time_limit_s=60,
    time_out="end",
    measurements=(Measurement(name="Blocks"),),
    surveys=(TLX.key,),
)
TARGETS = Task(
    key="virtual-targets",
    name="Virtual targets",
    instructions="Relax until the target appears. Then bring every marker into its band, and hold "
    "it there for a second.",
    trials=12,
    warm_up_trials=2,
    time_limit_s=10,
    measurements=TARGET_MEASUREMENTS,
    target=TargetRule(),
    surveys=(TLX.key,),
)
TASKS = {
    each.key: each
    for each in (CLOTHESPIN, FRAGILE_EGG, ZIPPER, POURING, FOLDING, BOX_AND_BLOCKS, TARGETS)
}

_SHORT = "paskett-2-individual-short"
_TRAINING = {
    "Individual": ("paskett-2-individual", _SHORT),
    "Combination": (_SHORT, "paskett-2-combination"),
}
PHASE_ONE = Design(
    factors=("Algorithm", "Training", "Smoothing"),
    conditions=tuple(
        Condition(
            key=f"{algorithm}-{training}-{smoothing}".lower(),
            name=f"{algorithm}, {training.lower()}, {smoothing.lower()}",
            levels={"Algorithm": algorithm, "Training": training, "Smoothing": smoothing},
            decoder=_ALGORITHMS[algorithm],
            preset="paper",
            training=_TRAINING[training],
            latch=smoothing == "Latched",
        )
        for algorithm, training, smoothing in product(_ALGORITHMS, _TRAINING, ("Raw", "Latched"))
    ),
    tasks=(CLOTHESPIN,),
    surveys=(TLX,),
    method="paper",
)
PHASE_TWO = Design(
    factors=("Algorithm",),
    conditions=tuple(
        Condition(
            key=decoder,
            name=algorithm,
            levels={"Algorithm": algorithm},
            decoder=decoder,
            preset="paper",
            training=tuple(
                f"paskett-5-{each}" for each in ("individual", "grasp", "open", "pinch")
            ),
        )
        for algorithm, decoder in _ALGORITHMS.items()
    ),
    tasks=(FRAGILE_EGG, ZIPPER, POURING, FOLDING),
    surveys=(TLX,),
    method="paper",
)
OWN_PROSTHESIS = Design(
    conditions=(
        Condition(key="own", name="Own prosthesis"),
        Condition(key="mkf", name="Kalman filter", decoder="mkf", training=("brinton-6",)),
    ),
    tasks=(BOX_AND_BLOCKS,),
    surveys=(TLX,),
    order="latin",
)
PROTOCOLS = {
    "paskett-1": ("Paskett et al. 2021, phase one: 12 decoders on the clothespin task", PHASE_ONE),
    "paskett-2": ("Paskett et al. 2021, phase two: 3 algorithms on four daily tasks", PHASE_TWO),
    "box-and-blocks": ("Box and Blocks: own prosthesis against a Kalman filter", OWN_PROSTHESIS),
    "blank": ("Empty: add your own conditions and tasks", Design(surveys=(TLX,))),
}
