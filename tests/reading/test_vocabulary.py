"""Headers, statuses and months in many languages, and in a database's shorthand."""

import pandas as pd
import pytest

from rmcore import InputError
from rmcore.reading import words
from rmcore.reading.layouts.catalogue import LAYOUTS
from rmcore.reading.terms import meant

# Reference, arrival, check-out, booking date, adults, rooms, paid, total and status; two statuses.
LISTS = """
rsv_no;arr_dt;dep_dt;bkg_dt;adult_cnt;room_qty;paid_amt;tot_amt;rsv_sts;OK;CXL
Buchungsnummer;Anreisedatum;Abreisedatum;Gebucht am;Erwachsene;Anzahl Zimmer;Bezahlt;Gesamtpreis;Status;Bestätigt;Vom Gast storniert
N° de réservation;Date d'arrivée;Date de départ;Réservée le;Adultes;Nombre de chambres;Montant payé;Prix total;État;Confirmée;Annulée par le client
Localizador;Fecha de llegada;Fecha de salida;Fecha de creación;Adultos;Nº habitaciones;Pagado;Importe total;Estado;Confirmada;Anulada
Codice prenotazione;Data di arrivo;Data di partenza;Prenotato il;Adulti;Numero camere;Pagato;Importo totale;Stato;Confermata;Cancellata
Número da reserva;Chegada;Saída;Data da reserva;Adultos;Quartos;Valor pago;Valor total;Situação;Confirmada;Não compareceu
Boekingsnummer;Aankomstdatum;Vertrekdatum;Geboekt op;Volwassenen;Aantal kamers;Betaald;Totaalbedrag;Status;Bevestigd;Geannuleerd
Bokningsnummer;Ankomst;Avresa;Bokningsdatum;Vuxna;Antal rum;Betalt;Totalpris;Status;Bekräftad;Avbokad
Reservationsnummer;Ankomstdato;Afrejsedato;Oprettet;Voksne;Antal værelser;Betalt;Samlet pris;Status;Bekræftet;Annulleret
Reservasjonsnummer;Innsjekking;Utsjekking;Bestilt;Voksne;Antall rom;Betalt;Totalbeløp;Status;Bekreftet;Kansellert
Varausnumero;Saapumispäivä;Lähtöpäivä;Varauspäivä;Aikuiset;Huoneiden määrä;Maksettu;Kokonaishinta;Tila;Vahvistettu;Peruttu
Numer rezerwacji;Data przyjazdu;Data wyjazdu;Data rezerwacji;Dorośli;Liczba pokoi;Zapłacono;Kwota łączna;Status;Potwierdzona;Anulowana
Číslo rezervace;Příjezd;Odjezd;Vytvořeno;Dospělí;Počet pokojů;Zaplaceno;Cena celkem;Stav;Potvrzeno;Zrušeno
Foglalási szám;Érkezés;Távozás;Foglalás dátuma;Felnőttek;Szobák száma;Fizetve;Végösszeg;Állapot;Visszaigazolt;Lemondva
Număr rezervare;Data sosirii;Data plecării;Data rezervării;Adulți;Număr camere;Achitat;Preț total;Stare;Confirmată;Anulată
Broj rezervacije;Datum dolaska;Datum odlaska;Datum rezervacije;Odrasli;Broj soba;Plaćeno;Ukupna cijena;Status;Potvrđeno;Otkazano
Αριθμός κράτησης;Άφιξη;Αναχώρηση;Ημερομηνία κράτησης;Ενήλικες;Δωμάτια;Προκαταβολή;Συνολικό ποσό;Κατάσταση;Επιβεβαιωμένη;Ακυρώθηκε
Rezervasyon No;Giriş Tarihi;Çıkış Tarihi;Rezervasyon Tarihi;Yetişkin;Oda Adedi;Ödenen;Toplam Fiyat;Durum;Onaylandı;İptal edildi
Номер брони;Дата заезда;Дата выезда;Дата бронирования;Взрослые;Количество номеров;Оплачено;Общая стоимость;Статус;Подтверждено;Отменено
رقم الحجز;تاريخ الوصول;تاريخ المغادرة;تاريخ الحجز;البالغين;عدد الغرف;المدفوع;المبلغ الإجمالي;الحالة;مؤكد;ملغى
予約番号;チェックイン日;チェックアウト日;予約日;大人;室数;入金額;合計金額;状態;確定;キャンセル済み
订单号;入住日期;离店日期;预订日期;成人;房间数;已付金额;总金额;状态;已确认;已取消
예약번호;체크인;체크아웃;예약일;성인;객실수;결제금액;총액;상태;확정;예약취소
เลขที่การจอง;วันที่เช็คอิน;วันที่เช็คเอาท์;วันที่จอง;ผู้ใหญ่;จำนวนห้อง;มัดจำ;ยอดรวม;สถานะ;ยืนยันแล้ว;ยกเลิก
Mã đặt phòng;Ngày đến;Ngày đi;Ngày đặt;Người lớn;Số lượng phòng;Đặt cọc;Tổng tiền;Trạng thái;Đã xác nhận;Đã hủy
Kode pemesanan;Tanggal masuk;Tanggal keluar;Tanggal pesan;Dewasa;Jumlah kamar;Dibayar;Total harga;Status;Dikonfirmasi;Dibatalkan
"""  # noqa: E501


@pytest.mark.parametrize("line", LISTS.strip().splitlines(), ids=lambda line: line[:12])
def test_a_list_is_read_unasked(parse, line):
    *headers, kept, cancelled = line.split(";")
    rows = [
        f"7001;2026-05-14;2026-05-16;2026-04-01;3;2;100;400;{kept}",
        f"7002;2026-05-15;2026-05-16;2026-04-02;2;1;0;90;{kept}",
        f"7003;2026-05-15;2026-05-18;2026-04-03;2;1;50;330;{cancelled}",
    ]
    reading = parse("\n".join([";".join(headers), *rows]))
    assert reading.frame[["bookings", "cancellations", "revenue"]].sum().tolist() == [8, 3, 490]
    assert sorted(reading.reservations["guests"]) == [2, 2, 3]


@pytest.mark.parametrize(
    ("cell", "meaning"),
    [
        ("Review guest - Expires soon", "left"),
        ("Trip change requested", "kept"),
        ("Booking cancelled", "cancelled"),
        ("Cancelled for want of a deposit", "cancelled"),
        ("Cancellation fee", "money"),
        ("Cancellation requested", ""),
        ("Not confirmed", ""),
        ("Under review", ""),
        ("Nicht storniert", ""),
        ("Nicht erschienen", "no-show"),
    ],
)
def test_a_status_is_known_only_where_its_words_are_sure(cell, meaning):
    assert words.status_of(cell) == meaning


@pytest.mark.parametrize(
    ("first", "second", "months"),
    [
        ("5 marca 2026", "7 listopada 2026", [3, 11]),
        ("5. ožujka 2026.", "7. listopada 2026.", [3, 10]),
        ("5 Şubat 2026", "7 Ağustos 2026", [2, 8]),
        ("5 мая 2026 г.", "7 сентября 2026 г.", [5, 9]),
        ("mar. 3 mars 2026", "ven. 7 août 2026", [3, 8]),
        ("2026. márc. 5.", "2026. okt. 7.", [3, 10]),
    ],
)
def test_months_are_read_in_the_language_of_their_column(parse, first, second, months):
    assert parse(f"date;event\n{first};a\n{second};b").frame["date"].dt.month.tolist() == months


def test_a_month_that_two_languages_read_differently_is_not_guessed(parse):
    with pytest.raises(InputError, match="is not a date"):
        parse("date;event\n7 listopada 2026;a")


def test_a_word_is_read_in_the_language_of_its_header():
    assert meant("Data di prenotazione") == {"booked_on"}
    assert meant("Ngày đi") == {"checkout"}


def test_a_date_split_over_foreign_columns(parse):
    frame = parse("Año llegada,Mes llegada,Día llegada,Noches,Antelación\n2026,5,14,1,3").frame
    assert set(frame["departure_date"]) == {pd.Timestamp("2026-05-14")}


def test_the_vocabulary_refers_only_to_what_it_defines():
    english = words.VOCABULARY["en"]
    ideas = {idea for key in english["headers"] for idea in key.split()}
    for language in words.VOCABULARY.values():
        assert {idea for key in language["headers"] for idea in key.split()} <= ideas
        assert language["statuses"].keys() <= english["statuses"].keys()
        assert language["cells"].keys() <= english["cells"].keys()
    groups = [group for group in words.data("terms").values() if isinstance(group, dict)]
    terms = {name: term for group in groups for name, term in group.items() if name != "spare"}
    for term in terms.values():
        assert set(" ".join(term.values()).replace("|", " ").replace(",", " ").split()) <= ideas
    for layout in LAYOUTS.values():
        assert set(layout.never.split()).union(*layout.fields.values()) <= terms.keys()
