"""Exchanges' time zones and trading hours. Which days are holidays or half days is for the `holidays` library to say.

The hours are those of today's main session, from its opening to its close, in local time.
"""

from datetime import time
from functools import cache
from typing import NamedTuple


class Exchange(NamedTuple):
    code: str
    country: str
    zone: str
    open: time
    close: time
    early_close: time  # on a half day


# A country's main exchange comes first. A line with no early close has no half days.
_TABLE = """
XNYS NYSE XNAS | US America/New_York 09:30 16:00 13:00
XCME CME | US America/Chicago 08:30 15:00 12:00
XSIF USGS SOFR | US America/New_York 08:00 17:00 14:00
XFED FED USNY | US America/New_York 09:00 17:00
XTSE TSX | CA America/Toronto 09:30 16:00 13:00
XMEX BMV | MX America/Mexico_City 08:30 15:00
BVMF B3 | BR America/Sao_Paulo 10:00 18:00
XBUE BYMA | AR America/Argentina/Buenos_Aires 11:00 17:00 15:00
XBOG BVC | CO America/New_York 09:30 16:00 13:00
XLON LSE | GB Europe/London 08:00 16:30 12:30
IFEU | GB Europe/London 08:00 16:30
XETR XFRA | DE Europe/Berlin 09:00 17:30
XECB ECB TAR | DE Europe/Berlin 09:00 17:30
XPAR ENX | FR Europe/Paris 09:00 17:30 14:05
XAMS | NL Europe/Amsterdam 09:00 17:30 14:05
XBRU | BE Europe/Brussels 09:00 17:30 14:05
XLIS | PT Europe/Lisbon 08:00 16:30 13:05
XDUB | IE Europe/Dublin 08:00 16:28 12:28
XMIL | IT Europe/Rome 09:00 17:30
XOSL | NO Europe/Oslo 09:00 16:20 13:00
XATH | GR Europe/Athens 10:00 17:20
XMAD BME | ES Europe/Madrid 09:00 17:30 14:00
XSWX SIX | CH Europe/Zurich 09:00 17:30
XWBO WBAG | AT Europe/Vienna 09:00 17:30
XSTO | SE Europe/Stockholm 09:00 17:30 13:00
XCSE | DK Europe/Copenhagen 09:00 17:00
XHEL | FI Europe/Helsinki 10:00 18:30
XICE | IS Atlantic/Reykjavik 09:30 15:30
XTAL | EE Europe/Tallinn 10:00 16:00
XWAR GPW | PL Europe/Warsaw 09:00 17:00
XPRA BCPP | CZ Europe/Prague 09:00 16:20
XBUD BET | HU Europe/Budapest 09:00 17:00
XLJU LJSE | SI Europe/Ljubljana 09:15 15:15
XZAG ZSE | HR Europe/Zagreb 09:00 16:00
XIST BIST | TR Europe/Istanbul 10:00 18:00 12:30
XJSE JSE | ZA Africa/Johannesburg 09:00 17:00 12:00
XSAU | SA Asia/Riyadh 10:00 15:00
XDFM DFM | AE Asia/Dubai 10:00 15:00
DSMD QSE | QA Asia/Qatar 09:30 13:15
XMUS MSX | OM Asia/Muscat 10:00 14:00
XKAR PSX | PK Asia/Karachi 09:32 15:30
XNSE NSE XBOM BSE | IN Asia/Kolkata 09:15 15:30
XBKK SET | TH Asia/Bangkok 10:00 16:30
XSTC HOSE | VN Asia/Ho_Chi_Minh 09:00 14:45
XIDX IDX | ID Asia/Jakarta 09:00 15:50
XKLS MYX | MY Asia/Kuala_Lumpur 09:00 17:00
XSES SGX | SG Asia/Singapore 09:00 17:00 12:00
XPHS | PH Asia/Manila 09:30 15:30 12:00
XHKG HKEX SEHK | HK Asia/Hong_Kong 09:30 16:00 12:00
XSHG SSE XSHE SZSE | CN Asia/Shanghai 09:30 15:00
XTAI TWSE | TW Asia/Taipei 09:00 13:30
XKRX KRX | KR Asia/Seoul 09:00 15:30
XJPX JPX TSE OSE | JP Asia/Tokyo 09:00 15:30 11:00
XASX ASX | AU Australia/Sydney 10:00 16:00 14:10
XNZE NZX | NZ Pacific/Auckland 10:00 16:45 12:45
"""


@cache
def exchanges() -> dict[str, Exchange]:
    """By each of their codes."""
    found: dict[str, Exchange] = {}
    for line in _TABLE.strip().splitlines():
        codes, (country, zone, *hours) = (part.split() for part in line.split("|"))
        opening, close, early = (time.fromisoformat(each) for each in (*hours[:2], hours[-1]))
        found |= {code: Exchange(codes[0], country, zone, opening, close, early) for code in codes}
    return found


def exchange_of(country: str) -> str | None:
    return next((each.code for each in exchanges().values() if each.country == country), None)
