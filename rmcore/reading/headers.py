"""What the trade calls its columns. Within a list, the earlier spelling wins."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

from rmcore.reading.forms.numbers import CURRENCY_CODES

# Abbreviations are written out, and filler dropped, before spellings are compared.
WORDS = {
    short: word
    for word, shorts in {
        "departure": "dep dept depart dptr dpt departing",
        "arrival": "arr arrive",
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
        "cumulative": "cum cumul cumulated accumulated",
        "confirmation": "conf",
        "amount": "amt",
        "revenue": "rev",
        "average": "avg",
        "": f"of the local utc {CURRENCY_CODES.lower().replace('|', ' ')}",
    }.items()
    for short in shorts.split()
}

FLIGHT_DATE = (
    "departuredate flightdate traveldate datedeparture datetravel departureday departure "
    "scheduleddeparture servicedate operatingdate abflugdatum abflugtag flugdatum datededeparture "
    "fechadesalida fechasalida dateduvol fechadevuelo datavolo"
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
    "datadareserva boekingsdatum"
)
TAKEN_ON = (
    "snapshotdate snapshot asofdate asof as asdate asat extractdate extractiondate reportdate "
    "capturedate observationdate readingdate rundate exportdate collectiondate businessdate "
    "otbdate snapdate stichtag"
)
SHOPPED_ON = "shopdate shoppeddate shoppedon shoppedat shoppingdate scrapedate scrapedat searchdate"
HOTEL = "hotel hotelname property propertyname hotelcode propertycode hotelid propertyid resort"
COUNT = (
    "bookings pax passengers seatssold roomssold seatsbooked roomsbooked bookedseats bookedrooms "
    "soldseats soldrooms sales sold seats rooms roomnights tickets ticketssold reservations "
    "nobookings bookingcount nopax paxcount nopassengers passengercount noseats unitssold units "
    "paxqty totalbookings totalpax quantity qty count booked booking buchungen passagiere "
    "zimmer reservas"
)
NEW = "newbookings pickup netpickup dailybookings dailysales grossbookings roomspickup newpax new"
PRICE = (
    "price lowestfare lowestprice lowestrate fare bar rate bestavailablerate barrate pricevalue "
    "roomrate dailyrate nightlyrate ratepernight pricepernight ticketprice sellingprice sellrate "
    "offeredprice offeredfare currentprice lowestavailablefare minprice minfare fareamount "
    "rateamount farepaid preis tarif prix precio prezzo tarifa effectiverateamount preispronacht "
    "zimmerpreis prixparnuit preciopornoche prezzopernotte"
)
BARE_PRICE = "price preis prix precio prezzo"  # For a night, or for the whole stay.
AVERAGE_PRICE = "adr averagerate averagedailyrate averageroomrate averagefare averageprice"

SPELLINGS = {
    "market": f"market route od ond origindestination citypair marketname sector strecke {HOTEL}",
    "origin": "origin orig org from originairport departureairport fromairport boardpoint von",
    "destination": "destination dest dst to destinationairport arrivalairport toairport offpoint "
    "nach",
    "carrier": "carrier airline airlinecode carriercode operatingcarrier marketingcarrier",
    "direction": "direction dir richtung",
    "cluster": "cluster",
    "departure_date": f"{FLIGHT_DATE} {STAY_DATE} {ARRIVAL} date datum fecha businessdate",
    "weekday": "weekday departureweekday departuredow dow dayweek departuredayweek wochentag",
    "flight": "flight flightid flightno flightcode departureid flug flugnummer",
    "departure_time": "departuretime std etd timeday departurehour flighttime time abflugzeit",
    "fare_class": "fareclass bookingclass rbd class classcode bookingcode rateclass farebucket "
    "bucket buchungsklasse klasse",
    "days_before": "daysbefore dbd daysbeforedeparture daysprior daystodeparture dtd daysout "
    "dayspriortodeparture dayspriordeparture daysuntildeparture daysbeforearrival daystoarrival "
    "dba dta daysbeforestay daysleft daystogo daysahead daysinadvance advancedays leadtime "
    "leaddays leadtimedays lead bookingwindow advancepurchase ndo dp days "
    "tagevorabflug vorlauf",
    "snapshot_date": f"{TAKEN_ON} {SHOPPED_ON} {BOOKED_ON}",
    "booking_date": f"{BOOKED_ON} booked",
    "bookings": f"bookings {NEW} {COUNT}",
    "on_hand": "onhand otb roomsotb otbrooms onbooks roomsonbooks bookingsonhand boh seatsonhand "
    "roomsonhand paxonhand bookingsotb seatsotb otbroomnights cumulativebookings cumulativepax "
    "cumulativesales cumulativeseats cumulativeseatssold cumulativerooms cumulativeroomssold "
    "cumulativesold bookingscumulative paxcumulative cumulative runningtotal bookingstodate "
    "cumulativebooked cumulativepassengers cumulativetickets bookingsonbooks totalotb "
    "bookedtodate soldtodate norooms roomsoccupied occupiedrooms buchungsstand",
    "cancellations": "cancellations cancelations cancels cancelled cancellation cancelledrooms "
    "cancelledbookings cancelledseats cxls stornos stornierungen",
    "no_shows": "noshows noshow noshowrooms",
    "price": f"{PRICE} {AVERAGE_PRICE}",
    "revenue": "revenue roomrevenue netrevenue umsatz",
    "open": "open isopen shareopen openshare classopen onsale availability available isavailable "
    "offered status",
    "closed": "closed isclosed soldout issoldout stopsell",
    "capacity": "capacity cap seatcapacity roomcapacity physicalcapacity inventoryrooms "
    "physicalrooms roominventory totalcapacity kapazitat",
    "seats_left": "seatsleft seatsremaining remainingseats roomsleft roomsremaining "
    "remainingrooms lefttosell remainingcapacity capacityremaining unsoldseats unsoldrooms",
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
    "gesamtpreis gesamtbetrag umsatz montanttotal montant importetotal importe totale importo",
    "status": "status reservationstatus bookingstatus pnrstatus segmentstatus ticketstatus state "
    "segstatus couponstatus statut estado stato",
    "status_date": "reservationstatusdate statusdate",
    "cancellation_date": "cancellationdate cancelleddate cancelledon cancelledat datecancelled "
    "datecancellation cancellationtime stornodatum storniertam stornierungsdatum "
    "datedannulation fechadecancelacion datacancellazione",
    "cancelled": "iscancelled cancelled cancellation cancelledflag cancellationflag storniert "
    "storno void voided",
    "reference": "reservationid reservationno bookingid bookingno bookingreference bookingref "
    "confirmationno confirmation reference ticketno pnr recordlocator locator",
    "segment": "marketsegment segment marketcode marketgroup",
    "channel": "distributionchannel channel bookingchannel saleschannel bookingsource source",
    "room_type": "reservedroomtype roomtypereserved roomtype roomcategory zimmertyp",
    "cabin": "cabin cabinclass compartment",
    "no_show": "noshow isnoshow noshowflag",
    "hotel": f"{HOTEL} competitor competitorname competitorhotel compset name",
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
RESERVATION_ID = (
    "pnr recordlocator locator reservationid reservationno bookingid bookingno bookingreference "
    "bookingref confirmationno confirmation ticketno passengername passenger guestname guest email"
)
# In brackets, these say that a column is only there for comparison.
COMPARISON = r"\b((st)?ly|py|(last|prior|previous) year|budget|forecast|vorjahr)\b"
_KNOWN = frozenset(" ".join([*SPELLINGS.values(), RESERVATION_ID, "year month"]).split())


@lru_cache(maxsize=1 << 14)
def keys(header: str) -> tuple[str, str]:
    """A header without case, accents or spacing: whole, and without what is in brackets."""
    text = unicodedata.normalize("NFKD", re.sub(r"([a-z])([A-Z][a-z]|[A-Z]{2})", r"\1 \2", header))
    text = "".join(letter for letter in text if not unicodedata.combining(letter)).casefold()

    def key(text: str) -> str:
        return "".join(WORDS.get(word, word) for word in re.findall(r"[^\W_]+", text))

    if re.search(COMPARISON, text):
        return key(text), key(text)
    return key(text), key(re.sub(r"[(\[].*?[)\]]| in [^a-z]+$| in [a-z]{3}$", " ", text))


def is_known(header: str) -> bool:
    return len(header) < 80 and not _KNOWN.isdisjoint(keys(header))


def spelled(header: str, spellings: str) -> bool:
    return not set(keys(header)).isdisjoint(spellings.split())


def match(
    spellings: Mapping[str, str], headers: Iterable[str], chosen: Mapping[str, str | None]
) -> dict[str, str]:
    """Our names, to the file's. What is `chosen` stands, and None there means no column."""
    mapping = dict(chosen)
    for form in (0, 1):
        free: dict[str, str] = {}
        for header in headers:
            if header not in mapping.values():
                free.setdefault(keys(header)[form], header)
        for name, words in spellings.items():
            if name not in mapping and (word := next((w for w in words.split() if w in free), "")):
                mapping[name] = free.pop(word)
    return {name: header for name, header in mapping.items() if header is not None}


def day_columns(headers: Iterable[str]) -> dict[str, int]:
    """The columns of a matrix, with the DbD of each: headers alike but for a number or range."""
    families: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for header in headers:
        numeric = re.fullmatch(r"-?\d+\.\d+([eE]\+\d+)?", header)
        text = f"{float(header):g}" if numeric else header
        found = re.fullmatch(r"(\D*)(\d{1,3}(?: ?[-–] ?\d{1,3})?)(\D*)", text)
        if found and "(column" not in header:
            rest = keys(f"{found[1]} {found[3]}")[0].replace("days", "day")
            week = 7 if re.fullmatch(r"(w|wk|weeks?)(out|before|prior)?", rest) else 1
            if not re.search("price|fare|rate|adr|revenue|unnamed|column|hotel|comp|class", rest):
                families[rest][header] = [int(n) * week for n in re.findall(r"\d+", found[2])]
    spans = max(families.values(), key=len, default={})
    days = {header: min(ends) for header, ends in spans.items()}
    ranges = (range(min(ends), max(ends)) for ends in spans.values() if len(ends) > 1)
    # Ranges that overlap are dates, such as 03-14.
    if len(days) < 2 or any(sum(day in span for day in days.values()) > 1 for span in ranges):
        return {}
    signed = [header for header in days if re.match(r"\D*-\d", header)]
    if 2 * len(signed) > len(days):  # Beside D-7 and D-1, D+1 is after departure.
        after = (header for header in days if re.fullmatch(r"(\D*\+)?[\d.]+", header))
        days |= {header: -days[header] for header in after}
    return days
