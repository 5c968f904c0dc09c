"""What the trade calls its columns. Within a list, the earlier spelling wins."""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import combinations, permutations

from rmcore.reading.forms.numbers import CURRENCY_CODES

# Abbreviations are written out, and filler dropped, before spellings are compared.
WORDS = {
    short: word
    for word, shorts in {
        "departure": "dep dept depart dptr dpt departing",
        "arrival": "arr arrive arriva",
        "date": "dt dte datetime timestamp dates",
        "flight": "flt",
        "booking": "bkg bkng",
        "bookings": "bkgs bkngs",
        "booked": "bkd",
        "reservation": "res resv rsv reserv",
        "rooms": "rms",
        "class": "cls",
        "no": "num nr nbr nb number",
        "count": "cnt",
        "cancellation": "cancel cxl canc cancelation",
        "cancelled": "canceled",
        "cumulative": "cum cumul cumulated accumulated cumsum",
        "confirmation": "conf",
        "amount": "amt",
        "revenue": "rev",
        "average": "avg",
        "available": "avail avl avbl",
        "scheduled": "sched sch",
        "": f"of the local utc {CURRENCY_CODES.lower().replace('|', ' ')}",
    }.items()
    for short in shorts.split()
}

FLIGHT_DATE = (
    "departuredate flightdate traveldate datedeparture datetravel departureday departure "
    "scheduleddeparture servicedate operatingdate abflugdatum abflugtag flugdatum datededeparture "
    "fechadesalida fechasalida dateduvol fechadevuelo datavolo journeydate datejourney doj "
    "tripdate sailingdate traindate"
)
STAY_DATE = "staydate staynight considereddate occupancydate nightdate datestay night stay ratedate"
ARRIVAL = (
    "arrivaldate checkindate arrival checkin datearrival startdate fromdate datefrom begindate "
    "anreise anreisedatum datedarrivee arrivee llegada entrada fechadeentrada fechaentrada "
    "fechadellegada fechallegada arrivo dataarrivo datadiarrivo chegada aankomst aankomstdatum"
)
BOOKED_ON = (
    "bookingdate bookeddate datebooked bookedon bookedat bookdate datebooking reservationdate "
    "created createddate createdat createdon creationdate datecreated createdate insertdate "
    "saledate salesdate datesale purchasedate issuedate ticketingdate transactiondate orderdate "
    "bookingcreated reservedon madeon entereddate enteredon buchungsdatum datedereservation "
    "pnrcreatedate pnrcreationdate pnrcreated pnrdate reservationcreated gebuchtam erstelltam "
    "reservierungsdatum fechadereserva fechareserva dataprenotazione datadiprenotazione "
    "datadareserva boekingsdatum dateissue doi"
)
TAKEN_ON = (
    "snapshotdate snapshot asofdate asof as asdate asat extractdate extractiondate reportdate "
    "capturedate observationdate readingdate rundate exportdate collectiondate businessdate "
    "otbdate snapdate stichtag"
)
SHOPPED_ON = (
    "shopdate shoppeddate shoppedon shoppedat shoppingdate scrapedate scrapedat searchdate "
    "quotedate querydate crawldate"
)
HOTEL = "hotel hotelname property propertyname hotelcode propertycode hotelid propertyid resort"
COUNT = (
    "bookings pax passengers seatssold roomssold seatsbooked roomsbooked bookedseats bookedrooms "
    "soldseats soldrooms sales sold seats rooms roomnights tickets ticketssold reservations "
    "nobookings bookingcount nopax paxcount nopassengers passengercount noseats unitssold units "
    "paxqty totalbookings totalpax quantity qty count booked booking buchungen passagiere "
    "zimmer reservas totalbooking totalpassengers totalsold totalbooked seatcount"
)
NEW = "newbookings pickup netpickup dailybookings dailysales grossbookings roomspickup newpax new"
PRICE = (
    "price lowestfare lowestprice lowestrate fare bar rate bestavailablerate barrate pricevalue "
    "roomrate dailyrate nightlyrate ratepernight pricepernight ticketprice sellingprice sellrate "
    "offeredprice offeredfare currentprice lowestavailablefare minprice minfare fareamount "
    "rateamount farepaid preis tarif prix precio prezzo tarifa effectiverateamount preispronacht "
    "zimmerpreis prixparnuit preciopornoche prezzopernotte priceonoffer"
)
OFFERED_PRICE = "offeredprice offeredfare priceonoffer"
BARE_PRICE = "price preis prix precio prezzo"  # For a night, or for the whole stay.
AVERAGE_PRICE = "adr averagerate averagedailyrate averageroomrate averagefare averageprice"
ROUTE = "route od ond origindestination citypair sector strecke"
CARRIER = "carrier airline airlinecode carriercode operatingcarrier marketingcarrier"

SPELLINGS = {
    "market": f"market {ROUTE} marketname {HOTEL} leg",
    "origin": "origin orig org from originairport departureairport fromairport boardpoint von "
    "originstation departurestation fromstation origincity departurecity fromcity src sourcecity "
    "sourcestation startingairport",
    "destination": "destination dest dst to destinationairport arrivalairport toairport offpoint "
    "nach destinationstation arrivalstation tostation destinationcity arrivalcity tocity",
    "carrier": CARRIER,
    "direction": "direction dir richtung",
    "cluster": "cluster",
    "departure_date": f"{FLIGHT_DATE} {STAY_DATE} {ARRIVAL} date datum fecha businessdate "
    "calendardate",
    "weekday": "weekday departureweekday departuredow dow dayweek departuredayweek wochentag",
    "flight": "flight flightid flightno flightcode departureid flug flugnummer train trainno",
    "departure_time": "departuretime std etd timeday departurehour flighttime time abflugzeit "
    "dtime origintime",
    "fare_class": "fareclass bookingclass rbd class classcode bookingcode rateclass farebucket "
    "bucket buchungsklasse klasse",
    "days_before": "daysbefore dbd daysbeforedeparture daysprior daystodeparture dtd daysout "
    "dayspriortodeparture dayspriordeparture daysuntildeparture daysbeforearrival daystoarrival "
    "dba dta daysbeforestay daysleft daystogo daysahead daysinadvance advancedays leadtime "
    "leaddays leadtimedays lead bookingwindow advancepurchase ndo dp days "
    "tagevorabflug vorlauf dprio",
    "snapshot_date": f"{TAKEN_ON} {SHOPPED_ON} {BOOKED_ON}",
    "booking_date": f"{BOOKED_ON} booked",
    "bookings": f"bookings {NEW} {COUNT}",
    "on_hand": "onhand otb roomsotb otbrooms onbooks roomsonbooks bookingsonhand boh seatsonhand "
    "roomsonhand paxonhand bookingsotb seatsotb otbroomnights cumulativebookings cumulativepax "
    "cumulativesales cumulativeseats cumulativeseatssold cumulativerooms cumulativeroomssold "
    "cumulativesold bookingscumulative paxcumulative cumulative runningtotal bookingstodate "
    "cumulativebooked cumulativepassengers cumulativetickets bookingsonbooks totalotb "
    "bookedtodate soldtodate norooms roomsoccupied occupiedrooms buchungsstand "
    "cumulativeseat occupied",
    "room_nights": "roomnights totalroomnights rn rns",
    "children": "children child chd kinder",
    "adults": "adults adult noadults adultcount erwachsene adultes adultos adulti",
    "guests": "guests noguests guestcount totalguests persons nopersons people personen personnes "
    "personas persone",
    "rate_plan": "rateplan rateplanname rateplancode ratecode ratename mealplan typemealplan meal "
    "board boardbasis",
    "final": "final finals actual actuals act finalrooms finalbookings actualrooms flown",
    "cancellations": "cancellations cancelations cancels cancelled cancellation cancelledrooms "
    "cancelledbookings cancelledseats cxls stornos stornierungen",
    "no_shows": "noshows noshow noshowrooms",
    "price": f"{PRICE} {AVERAGE_PRICE}",
    "revenue": "revenue roomrevenue netrevenue umsatz totalrevenue roomsrevenue",
    "open": "open isopen shareopen openshare classopen onsale availability available isavailable "
    "offered status",
    "closed": "closed isclosed soldout issoldout stopsell",
    "capacity": "capacity cap seatcapacity roomcapacity physicalcapacity inventoryrooms "
    "physicalrooms roominventory totalcapacity kapazitat cabincapacity",
    "seats_left": "seatsleft seatsremaining remainingseats roomsleft roomsremaining "
    "remainingrooms lefttosell remainingcapacity capacityremaining unsoldseats unsoldrooms",
    "available": "av seatsavailable availableseats availability available classavailability avs",
    "lowest_open": "lowestopen lowestopenclass lowestavailableclass lowestclass lac loc "
    "lowestavailablerbd lowestopenrbd lowestrbd lowestfareclass lowestbookingclass",
    "currency": "currency currencycode ccy curr cur wahrung devise moneda valuta",
    "bid_price": "bidprice bid hurdlerate hurdle lastroomvalue",
    "opening": "opening",
    "days_covered": "dayscovered",
    "price_inferred": "priceinferred",
    "incomplete": "incomplete",
    "check_out": "checkoutdate checkout departuredate departure datedeparture enddate todate "
    "dateto abreise abreisedatum salida fechadesalida fechasalida datededeparture partenza "
    "datapartenza datadipartenza saida vertrek vertrekdatum",
    "nights": "nights countnights nonights los lengthstay staylength staynights totalnights "
    "nightcount duration nachte nuits noches notti noites nachten",
    "stay_date": "staydate staynight considereddate occupancydate nightdate",
    "week_nights": "staysinweeknights weeknights noweeknights",
    "weekend_nights": "staysinweekendnights weekendnights noweekendnights",
    "total": "accommodationtotal roomrevenue roomtotal totalamount totalprice totalrevenue "
    "totalrate totalfare totalcost staytotal bookingvalue revenue total grandtotal amount "
    "gesamtpreis gesamtbetrag umsatz montanttotal montant importetotal importe totale importo "
    "farerevenue ticketrevenue earnings grossearnings bookingamount reservationamount",
    "status": "status reservationstatus bookingstatus pnrstatus segmentstatus ticketstatus state "
    "segstatus couponstatus statut estado stato",
    "status_date": "reservationstatusdate statusdate",
    "cancellation_date": "cancellationdate cancelleddate cancelledon cancelledat datecancelled "
    "datecancellation cancellationtime stornodatum storniertam stornierungsdatum "
    "datedannulation fechadecancelacion datacancellazione",
    "cancelled": "iscancelled cancelled cancellation cancelledflag cancellationflag storniert "
    "storno void voided",
    "reference": "reservationid reservationno bookingid bookingno bookingreference bookingref "
    "confirmationno confirmation reference ticketno pnr recordlocator locator confirmationcode "
    "bookingcode reservationcode bookno orderid orderno buchungsnummer reservierungsnummer",
    "purchased": "purchase purchased ispurchased ispurchase bought chosen ischosen choice selected "
    "isselected isbooked isbooking booked bookingbool converted",
    "entry": "transactiontype entrytype recordtype linetype documenttype transaction type",
    "room_list": "roomno roomnos roomnumbers room assignedrooms zimmernummer",
    "segment": "marketsegment segment marketcode marketgroup",
    "channel": "distributionchannel channel bookingchannel saleschannel bookingsource source",
    "room_type": "reservedroomtype roomtypereserved roomtype roomcategory zimmertyp unittype",
    "cabin": "cabin cabinclass compartment",
    "no_show": "noshow isnoshow noshowflag",
    "hotel": f"{HOTEL} competitor competitorname competitorhotel compset {CARRIER} operator name",
    "own": "own isown ownhotel isownhotel isclient ismine myhotel self isself",
    "month": "month staymonth yearmonth period monat mois mes mese",
    "year": "year jahr annee",
    "fare": f"fare grossfare {PRICE} amount averagefare",
    "net": "net netfare netprice netrevenue netamount netto",
    "period": f"period periodid week {ARRIVAL} {STAY_DATE} {FLIGHT_DATE} date day",
    "product": "product productid productname roomtype room alternative option fareclass class",
    "date": "date eventdate startdate start from day datum",
    "end_date": "enddate end to until",
    "name": "name event eventname holiday holidayname title description",
    "leg": "leg legid legname flightleg segment sector route",
    "route": "route itinerary path routing od",
    "demand": "demand meandemand expecteddemand demandforecast forecast mean",
}
PERSON = (
    "passengername passenger guestname guest guestnames email emailaddress fullname firstname "
    "lastname surname customername customer paxname bookedby booker bookername contact phone "
    "phoneno telephone mobile address street gast gastname nachname vorname traveller traveler"
)
RESERVATION_ID = (
    "pnr recordlocator locator reservationid reservationno bookingid bookingno bookingreference "
    f"bookingref confirmationno confirmation ticketno {PERSON}"
)
# These say that a column is only there for comparison.
BUDGET = r"\b(budget(ed)?|bud|plan(ned)?|target|goal|presupuesto)\b"
COMPARISON = r"\b((st)?ly|py|(last|prior|previous) year|budget|forecast|vorjahr)\b"
# Words that can be added to a header without changing what it names.
QUALIFIERS = "scheduled segments od calendar "
OF_LABELS = frozenset(f"{QUALIFIERS} name code id label description desc iata no".split())
OF_NUMBERS = frozenset(f"{QUALIFIERS} actual act current sum count no qty value ty cy otb".split())
MOST_WORDS = 4  # That are tried in every order.
# What exports hold beside the figures that we read.
OTHER_WORDS = """
    account added address adult adults age agency agent amount apartment arrival arriving assigned
    au babies balance base basic basis bed birth board booking bookings breakfast business by card
    category changed changes channel child children city class code comment comments commission
    company contract corporate cost country coupon credit curve customer date day days deluxe
    departure deposit direct discount distance double duration economy email erwachsene fare fee
    fees flat flex flight floor gender group guarantee guest guests holiday hotel id index infants
    inn kinder king language leisure lf light load loyalty market meal member method modified month
    name nationality night nights no note notes occ occupancy online otb paid parking pax payment
    people percent personas personen personnes persons phone pickup plan premium previous price
    promo purpose quarter queen rank rate rating ratio reason region remark remarks repeated
    requests reservation resort revenue review room rooms route row sales saver score search season
    seat seats segment single sold source special standard stars stops studio suite superior target
    tax taxes temperature tier time total transient twin type updated user vat version villa vip
    visits weather web week year zip
"""
_KNOWN = frozenset(" ".join([*SPELLINGS.values(), RESERVATION_ID]).split())
_VOCABULARY = _KNOWN | frozenset(OTHER_WORDS.split())


def _folded(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})", " ", header[:200]).replace("_", " ")
    letters = unicodedata.normalize("NFKD", spaced)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).casefold()


def _written_out(text: str) -> list[str]:
    return list(filter(None, (WORDS.get(word, word) for word in re.findall(r"[^\W_]+", text))))


def _unbracketed(text: str) -> str:
    if re.search(COMPARISON, text):
        return text
    return re.sub(r"[(\[].*?[)\]]| in [^a-z]+$| in [a-z]{3}$", " ", text)


@lru_cache(maxsize=1 << 14)
def words(header: str) -> tuple[str, ...]:
    return tuple(_written_out(_folded(header)))


@lru_cache(maxsize=1 << 14)
def keys(header: str) -> tuple[str, str]:
    """A header without case, accents or spacing: whole, and without what is in brackets."""
    text = _folded(header)
    return "".join(_written_out(text)), "".join(_written_out(_unbracketed(text)))


@lru_cache(maxsize=1 << 14)
def rewordings(header: str, qualifiers: frozenset[str]) -> frozenset[str]:
    """The header's words in any order, with or without its qualifiers."""
    text = _unbracketed(_folded(header)).replace("this year", "ty")
    parts: list[str] = []
    for word in _written_out(text):
        glued = re.fullmatch(r"(.{3,})(id|name|code|count|act)", word)
        parts += glued.groups() if glued and glued[1] in _VOCABULARY else [word]
    if len(parts) > MOST_WORDS or re.search(r"\d", text):
        return frozenset()
    spare = [place for place, word in enumerate(parts) if word in qualifiers]
    found = set()
    for dropped in (some for n in range(len(spare) + 1) for some in combinations(spare, n)):
        kept = [word for place, word in enumerate(parts) if place not in dropped]
        found |= {"".join(order) for order in permutations(kept)}
    if len(parts) > 1:
        found |= {re.sub("day$", "date", key) for key in found if key != "day"}
    return frozenset(found)


def is_known(header: str) -> bool:
    return len(header) < 80 and not _KNOWN.isdisjoint(keys(header))


def is_like_known(header: str) -> bool:
    return is_known(header) or not _KNOWN.isdisjoint(rewordings(header, OF_LABELS | OF_NUMBERS))


@lru_cache(maxsize=1 << 14)
def is_comparison(header: str) -> bool:
    return bool(re.search(COMPARISON, _folded(header)))


def is_foreign(header: str) -> bool:
    """Whether nothing in a header says what its column holds."""
    telling = (word for word in words(header) if len(word) > 2 or word in ("id", "no", "au"))
    return not (is_like_known(header) or is_comparison(header)) and _VOCABULARY.isdisjoint(telling)


def is_common(header: str) -> bool:
    """Whether a header is made of the trade's words alone, and so is no proper name."""
    return all(word in _VOCABULARY or word.isdecimal() for word in words(header))


def spelled(header: str, spellings: str) -> bool:
    return not _each(spellings).isdisjoint(keys(header))


@cache
def _each(spellings: str) -> frozenset[str]:
    return frozenset(spellings.split())


def mentions(header: str, pattern: str) -> bool:
    return bool(re.search(pattern, " ".join(words(header))))
