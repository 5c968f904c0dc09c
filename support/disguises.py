"""A table in each layout, and the same table under other headers and among other columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore import InputError, read
from support.forms import DAY

# Each of our headers in other English words, in Czech, Finnish and Japanese, and in Latvian,
# which the reader does not know.
WORDINGS = {
    "Departure date": "Dep Dt|Scheduled departure day|Datum odletu|Lähtöpäivä|出発日|Izlidošana",
    "Stay date": "StayDt|Night of stay|Datum pobytu|Yöpymispäivä|宿泊日|Diennakts",
    "Arrival": "Check-in day|Guest arrives|Příjezd|Saapuminen|到着日|Ierašanās",
    "Check-out": "CheckOutDate|Guest leaves|Odjezd|Lähtö|退室日|Izbraukšana",
    "Snapshot date": "As of|Data pulled|Stav ke dni|Poimintapäivä|基準日|Stāvoklis uz",
    "Shop date": "Shopped at|Seen|Zjištěno|Haettu|調査日|Skatīts",
    "Booking date": "Created on|Date made|Vytvořeno|Varattu|予約日|Pasūtīts",
    "Cancellation date": "CXL date|Date of the cancel request|Zrušeno dne|Peruttu|取消日|Atcelšana",
    "DbD": "Days out|Horizon|Dní předem|Päiviä ennen|残日数|Dienas pirms",
    "Nights": "LOS|Length|Nocí|Öitä|泊数|Naktis",
    "Rooms": "No. of rooms|Rooms in the booking|Pokojů|Huoneita|室数|Istabas",
    "Pax": "Seat count|Seats taken|Cestujících|Matkustajia|人数|Pasažieri",
    "Pickup": "New bookings|Sold that day|Prodáno|Myyty|販売数|Pārdots",
    "Rooms OTB": "On the books|Rooms held|Obsazeno|Varauskanta|予約室数|Aizņemts",
    "Cancellations": "Cxls|Seats cancelled today|Storna|Peruutukset|取消数|Atcelšanas",
    "Price": "Selling price|Price shown online|Cena|Hinta|価格|Maksa",
    "Rate": "Nightly rate|Agreed room price|Cena za noc|Yöhinta|単価|Likme",
    "Fare": "Fare amount|Fare charged|Jízdné|Lipun hinta|運賃|Biļete",
    "Total": "Total amount|Value of stay|Celkem|Yhteensä|金額|Kopā",
    "Revenue": "Room revenue|Revenue so far|Tržby|Tuotto|売上|Ieņēmumi",
    "Status": "Res status|Stage|Stav|Tila|状態|Stāvoklis",
    "Is cancelled": "Cancelled flag|Was dropped|Storno příznak|Peruutettu|取消|Atcelts",
    "Purchase": "Chosen|Taken|Koupeno|Ostettu|購入|Nopirkts",
    "Reference": "Booking ID|Folio|Číslo|Tunnus|番号|Numurs",
    "Route": "O&D|Line|Trasa|Reitti|路線|Maršruts",
    "Flight": "Flt No|Service|Let|Lento|便名|Reiss",
    "Class": "RBD|Bucket letter|Třída|Luokka|クラス|Grupa",
    "Hotel": "Property name|Who|Ubytování|Hotelli|施設|Viesnīca",
    "Lowest class": "LAC|Cheapest letter|Nejnižší|Alin luokka|最低|Zemākā",
    "Bid price": "BidPrice|Floor value|Práh|Kynnys|下限|Slieksnis",
    "Capacity": "Cap|Size|Kapacita|Paikkoja|定員|Ietilpība",
    "Demand": "Mean demand|Expected pax|Poptávka|Kysyntä|需要|Pieprasījums",
    "Period": "Week|When|Období|Jakso|期間|Laiks",
    "Product": "Product name|Item|Výrobek|Tuote|商品|Prece",
    "Open": "Is open|Shown|Otevřeno|Auki|販売中|Atvērts",
    "Leg": "Flight leg|Hop|Úsek|Osuus|区間|Posms",
    "Event": "Event name|What|Akce|Tapahtuma|行事|Pasākums",
    "Start": "From|Begins|Začátek|Alkaa|開始|Sākums",
    "End": "Until|Finishes|Konec|Päättyy|終了|Beigas",
    "Month": "Stay month|Mth|Měsíc|Kuukausi|年月|Mēnesis",
    "Budget rooms": "Rooms (budget)|Planned nights|Plán pokojů|Budjetti|予算室数|Plānotās istabas",
    "Budget revenue": "Revenue budget|Planned income|Plán tržeb|Budjettituotto|予算売上"
    "|Plānotie ieņēmumi",
}
STATUSES = [
    *[("Confirmed", "Cancelled")] * 2,
    ("Potvrzeno", "Zrušeno"),
    ("Voimassa", "Peruttu"),
    ("確定", "キャンセル"),
    ("Spēkā", "Atcelts"),
]
# Columns whose cells look like a price, a count, a flag or a date of ours, in the same languages.
TEMPTING = {
    "number": "Number|Folio no|Číslo dokladu|Laskun numero|伝票番号|Rēķins",
    "adults": "Adults|adult_cnt|Dospělí|Aikuiset|大人|Pieaugušie",
    "children": "Children|No. of children|Děti|Lapset|子供|Bērni",
    "paid": "Paid|is_paid|Zaplaceno|Maksettu|入金|Apmaksāts",
    "fee": "Cleaning fee|Service fee amount|Poplatek|Siivousmaksu|手数料|Nodeva",
    "tax": "City tax|Total tax|Daň|Vero|税|Nodoklis",
    "least": "Minimum stay|min_nights|Min. nocí|Vähimmäisyöt|最低泊数|Mazākais",
    "stock": "Rooms out of order|Blocked units|Pokoje mimo provoz|Suljetut huoneet|故障室数|Slēgts",
    "loaded": "Loaded at|etl_dt|Načteno|Ladattu|更新日|Ielādēts",
}
GIVEN = ["Anna", "Zdeněk", "Aino", "Tariq", "Maria", "Oluwaseun", "Peter", "Xiu"]
SURNAME = "Quill"  # In every name and address, so that one search finds any of them.
PERSONAL_HEADERS = [
    *("Name", "Guest", "Jméno", "Title", "Description", "Customer name", "Source", "Segment"),
    *("Class", "Market", "Hotel", "Room type", "Product", "Cluster", "Event", "Operator"),
]


def tables(rng):
    def dates(offsets):
        return DAY + pd.to_timedelta(offsets, unit="D")

    def prices(count):
        return rng.choice([79, 99, 120, 149.5, 185], count)

    night, dbd = np.repeat(np.arange(6), 8), np.tile(np.arange(7, -1, -1), 6)
    sold = rng.poisson(3, 48)
    totals = 20 + sold.reshape(6, 8).cumsum(axis=1)
    cells = {"Departure date": dates(night), "DbD": dbd}
    size = 40
    arrival, lead = rng.integers(0, 20, size), rng.integers(0, 30, size)
    nights, rooms = rng.integers(1, 5, size), rng.choice([1, 1, 1, 2, 3], size)
    lost = rng.random(size) < 0.25
    status = {"Status": np.where(lost, "Cancelled", "Confirmed")}
    booked = {"Reference": [f"R{7001 + n}" for n in range(size)]}
    booked["Booking date"] = dates(arrival - lead)
    stay = booked | {"Arrival": dates(arrival), "Nights": nights}
    days = {"Departure date": dates(np.arange(6))}
    found = {
        "snapshots": cells
        | {"Route": "ZRH-MUC", "Flight": "LX18", "Pickup": sold, "Price": prices(48)}
        | {"Cancellations": rng.poisson(0.4, 48), "Capacity": 90},
        "snapshots by date": {"Hotel": "Lake Hotel", "Stay date": dates(night)}
        | {"Snapshot date": dates(night - dbd), "Rooms OTB": totals.ravel()}
        | {"Revenue": 110 * totals.ravel()},
        "booking matrix": days | {f"OTB {7 - n}": totals[:, n] for n in range(8)},
        "pickup sheet": {"Stay date": dates(8 + np.arange(6))}
        | {f"{day:%Y-%m-%d}": totals[:, n] for n, day in enumerate(dates(np.arange(8)))},
        "policy matrix": days | {str(3 - n): list("QQMMYY"[n:] + "Y" * n) for n in range(4)},
        "lowest classes": cells | {"Lowest class": rng.choice(list("YMQ"), 48)},
        "offers": cells | {"Route": "ZRH-MUC", "Bid price": prices(48)},
        "hotel reservations": stay | status | {"Rooms": rooms, "Rate": prices(size)},
        "hotel reservations by total": booked
        | {"Arrival": dates(arrival), "Check-out": dates(arrival + nights), "Rooms": rooms}
        | {"Total": prices(size) * nights * rooms}
        | {"Cancellation date": dates(arrival - lead // 2).where(lost)},
        "hotel reservations by lead": {"Arrival": dates(arrival), "Nights": nights, "DbD": lead}
        | {"Rate": prices(size), "Is cancelled": lost.astype(int)},
        "hotel reservations by offer": {name: np.repeat(stay[name], 2) for name in stay}
        | {"Purchase": np.tile([1, 0], size), "Rate": prices(2 * size)},
        "flight reservations": booked
        | status
        | {"Route": rng.choice(["ZRH-MUC", "ZRH-FRA"], size), "Departure date": dates(arrival)}
        | {"Class": rng.choice(list("YMQ"), size), "Pax": rooms, "Fare": prices(size)},
        "rate shop": {"Hotel": np.tile(["Park Hotel", "Löwen", "Astoria"], 16)}
        | {"Stay date": dates(night), "Shop date": dates(-np.tile(np.arange(8).repeat(3), 2))}
        | {"Price": prices(48)},
        "rate grid": {"Stay date": dates(night), "Shop date": dates(night - dbd)}
        | {hotel: prices(48) for hotel in ("Park Hotel", "Löwen", "Astoria")},
        "fares": {"Class": list("YMQ"), "Fare": [399, 249, 99]},
        "events": {"Event": ["Fair", "Race"], "Start": dates([0, 9]), "End": dates([2, 9])},
        "choices": {"Period": dates(night), "Product": np.tile(list("ABCDEFGH"), 6)}
        | {"Pax": sold, "Open": np.sign(sold) * rng.choice([0.5, 1], 48)},
        "legs": {"Leg": ["FRA-ZRH", "ZRH-MUC"], "Capacity": [120, 90]},
        "itineraries": {"Route": ["FRA-ZRH", "FRA-ZRH", "FRA-ZRH-MUC"], "Class": list("YMY")}
        | {"Fare": [399, 249, 499], "Demand": [12, 30, 7]},
        "budget": {"Month": ["2024-03", "2024-04", "2024-05"]}
        | {"Budget rooms": [900, 1100, 1250], "Budget revenue": [99_000, 130_000, 160_000]},
    }
    return {name: pd.DataFrame(columns) for name, columns in found.items()}


def disguised(frame, rng):
    """Some or all headers in other words, with other columns added, in another order."""
    size = len(frame)
    wording = rng.integers(len(STATUSES))
    share = rng.choice([0.15, 0.4, 1])
    if "Status" in frame:
        frame = frame.replace(dict(zip(STATUSES[0], STATUSES[wording], strict=True)))
    names = {name: WORDINGS[name].split("|")[wording] for name in frame if name in WORDINGS}
    frame = frame.rename(columns={name: names[name] for name in names if rng.random() < share})
    others = {
        "Row": np.arange(size) + 1,
        "Comment": rng.choice(["", "call back", "late"], size),
        "Country": rng.choice(["CH", "DE", "FR"], size),
        "Updated by": "admin",
        "Commission": rng.uniform(5, 30, size).round(2),
        "Teplota": rng.normal(12, 6, size).round(1),
        "Web hits 30": rng.integers(300, 600, size),
        "Web hits 60": rng.integers(700, 1200, size),
    }
    tempting = {
        "number": 71_200_345 + rng.permutation(size) * 811,
        "adults": rng.integers(1, 4, size),
        "children": rng.integers(0, 3, size),
        "paid": rng.choice(["yes", "no"], size),
        "fee": rng.choice([40, 60, 80], size),
        "tax": rng.uniform(10, 40, size).round(2),
        "least": rng.integers(1, 4, size),
        "stock": rng.integers(1, 9, size),
        "loaded": DAY + pd.Timedelta(days=40),
    }
    others |= {TEMPTING[name].split("|")[wording]: cells for name, cells in tempting.items()}
    frame = frame.assign(**{name: it for name, it in others.items() if rng.random() < 0.15})
    header = rng.choice(PERSONAL_HEADERS)
    if size > 2 and header not in frame and rng.random() < 0.5:  # Two cells show no pattern.
        people = [
            f"{rng.choice(GIVEN)} {SURNAME}{'aeiou'[n % 5]}{'bcdfghklmn'[n // 5 % 10]}"
            for n in range(size)
        ]
        forms = "{0}", "{1} Old Road, {0}", "{2}@example.org"
        form = rng.choice(forms)
        frame[header] = [form.format(p, n, p.replace(" ", ".")) for n, p in enumerate(people)]
    return frame[rng.permutation(frame.columns)]


def totals(reading):
    """What must not change: the kind of table, its dates, its markets and its sums."""
    frame = reading.frame
    found = {"kind": reading.kind, "markets": max(1, frame.filter(["market"]).nunique().sum())}
    for name in frame.columns.intersection(["departure_date", "date", "period"]):
        found[name] = sorted(set(frame[name]))
    summed = ["bookings", "cancellations", "revenue", "price", "fare", "demand", "bid_price"]
    if reading.reservations is not None:
        summed.remove("price")  # It is inferred for each class and flight.
    elif reading.kind != "snapshots":
        summed += ["open", "capacity", "days_before"]
    return found | frame.filter(summed).sum().round(2).to_dict()


@dataclass(frozen=True)
class Trial:
    layout: str
    headers: list[str]
    outcome: str  # right, stopped, wrong or personal.


def trials(seed, rounds, folder):
    rng = np.random.default_rng(seed)
    path = folder / "export.csv"
    for layout, frame in tables(rng).items():
        keywords = {"kind": "offers"} if layout == "offers" else {}
        frame.to_csv(path, index=False)
        clean = read(path, **keywords)
        assert clean.layout == layout.split(" by ")[0]
        for _ in range(rounds):
            changed = disguised(frame, rng)
            changed.to_csv(path, index=False)
            yield Trial(layout, list(changed), _outcome(path, keywords, totals(clean)))


def accepting(path, **keywords):
    """Read as someone does who takes every answer that is preselected, and gives no other."""
    while True:
        try:
            return read(path, **keywords)
        except InputError as error:
            if keywords | error.guess == keywords:
                raise
            keywords |= error.guess


def _outcome(path, keywords, right):
    try:
        reading = accepting(path, **keywords)
    except InputError:
        return "stopped"
    kept = [table for table in (reading.frame, reading.reservations) if table is not None]
    texts = (table.select_dtypes("str").drop_duplicates().to_csv() for table in kept)
    if any(SURNAME in text for text in texts):
        return "personal"
    return "right" if totals(reading) == right else "wrong"
