"""Seeded order books in multiples of ten minutes, which as hours are mostly no exact decimals."""

import random

START = ("--start", "2027-03-01 08:00")
_OWN_HOURS = ("08:00-13:00", "06:00-14:00", "08:00-12:00,13:00-16:00", "08:00-12:00,12:40-16:00")
_DUE = ("2027-03-01 11:20", "2027-03-01 12:00", "2027-03-01", "2027-03-02 12:00", "2027-03-02")


def write_order_book(folder, seed, most_jobs=8):
    """Write a book and its shop file, and return the arguments that read them.

    With an odd seed, the machines have hours of their own.
    """
    rng = random.Random(seed)
    rows = ["job,time (min),due,family"]
    for job in range(rng.randint(4, most_jobs)):
        rows.append(f"W{job},{10 * rng.randint(1, 24)},{rng.choice(_DUE)},{rng.choice('AB')}")
    shop = ['hours = ["Mon-Fri 08:00-16:00"]']
    if rng.random() < 0.5:
        shop.append(f'changeover = "0:{rng.choice([10, 20, 40])}"')
    for machine in range(rng.randint(1, 3)):
        shop.append(f"[machines.M{machine}]")
        if seed % 2:
            shop.append(f'hours = ["Mon-Fri {rng.choice(_OWN_HOURS)}"]')
    (folder / "book.csv").write_text("\n".join(rows), encoding="utf-8")
    (folder / "shop.toml").write_text("\n".join(shop), encoding="utf-8")
    return folder / "book.csv", "--shop", folder / "shop.toml", *START
