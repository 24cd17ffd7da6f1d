"""Small files in each publisher's layout, with made-up values."""

import io
from datetime import datetime

import openpyxl


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def boe_workbook(curve="nominal"):
    days = datetime(2031, 3, 3), datetime(2031, 3, 4)
    return xlsx(
        {
            "info": [["Bank of England UK yield curve data"]],
            "2. fwd curve": [[None, "UK instantaneous forward curve"], ["years:", 0.5, 1], [days[1], 9.1, 9.2]],
            "3. spot, short end": [
                [None, f"UK {curve} spot curve, short end"],
                ["months:", 2, 3, 6],
                ["years:", 0.16666666, 0.24999999, 0.49999998],
                ["Refresh"] * 4,
                [days[0]],
                [days[1], 3.0, 3.1, 3.2001],
            ],
            "4. spot curve": [[None, f"UK {curve} spot curve"], [], ["years:", 0.5, 1, 2.5], [days[1], 3.2, 3.3, 3.4]],
        }
    )


CURVE = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM."
SVENSSON = '"DATE","TIME PERIOD",' + ",".join(
    f'"AAA ({CURVE}{p})"' for p in ["BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2"]
)
OWN = (
    "date,kind,name,tenor,value\n2031-03-04,spot,EURUSD,,1.2345\n2031-03-04,ois,SOFR,1Y,3.25\n"
    "2031-03-04,fra,EURIBOR6M,6X12,2.5\n2031-03-04,points,EURUSD,2031-06-18,-12.5\n"
)

# Each file, and the quotes that it holds for 4 March 2031.
MARKETS = {
    "own": (
        OWN,
        {"spot EURUSD": 1.2345, "ois SOFR 1Y": 3.25, "fra EURIBOR6M 6X12": 2.5, "points EURUSD 2031-06-18": -12.5},
    ),
    "ecb history": (
        "Date,USD,JPY,CYP,CZK,DKK,GBP,HUF,\n2031-03-04,1.234,150.5,N/A,N/A,N/A,N/A,N/A,\n",
        {"spot EURUSD": 1.234, "spot EURJPY": 150.5},
    ),
    "ecb daily": (
        "Date, USD, JPY, CZK, DKK, GBP, HUF, \n4 March 2031, 1.234, 150.5, N/A, N/A, 0.8, N/A, \n",
        {"spot EURUSD": 1.234, "spot EURJPY": 150.5, "spot EURGBP": 0.8},
    ),
    "ecb xml": (
        '<?xml version="1.0"?><g:Envelope xmlns:g="g" xmlns="http://www.ecb.int/vocabulary/2002-08-01/eurofxref">'
        "<Cube><Cube time='2031-03-04'><Cube currency='USD' rate='1.234'/></Cube></Cube></g:Envelope>",
        {"spot EURUSD": 1.234},
    ),
    "ecb portal": (
        f'"DATE","TIME PERIOD","Spot, 18 months ({CURVE}SR_1Y6M)","Short-term rate (EST.B.EU000A2X2A25.WT)"\n'
        '"2031-03-04","04 Mar 2031","2.125","-0.5"\n',
        {"zero EUR 18M": 2.125, "fixing ESTR": -0.5},
    ),
    "treasury": (
        'Date,"1.5 Month","3 Mo","10 Yr","30 Yr"\r\n03/04/2031,3.1,3.2,4.5,\r\n03/03/2031,,,,',
        {"par USD 6W": 3.1, "par USD 3M": 3.2, "par USD 10Y": 4.5},
    ),
    "fred": (
        "observation_date,SOFR,IUDSOIA,DGS2,DEXJPUS\n2031-03-03,,.,,\n2031-03-04,3.3,4.100000000000000001,3.5,140\n",
        {"fixing SOFR": 3.3, "fixing SONIA": 4.1, "par USD 2Y": 3.5, "spot USDJPY": 140},
    ),
    "fred rearranged": ("SOFR;Observation Date\n3,3;4 Mar 2031\n", {"fixing SOFR": 3.3}),
    "new york fed": (
        xlsx(
            {
                "Results": [
                    ["Effective Date", "Rate Type", "Rate (%)", "Volume ($Billions)", "SOFR Index"],
                    ["03/04/2031", "EFFR", 3.4, 100],
                    ["03/04/2031", "SOFR", 3.3, 2000],
                    ["03/04/2031", "SOFRAI", None, None, 1.45678901],
                ]
            }
        ),
        {"fixing SOFR": 3.3, "fixing SOFRINDEX": 1.45678901},
    ),
    "boe database": ('"Date","Daily SONIA rate      [a]     IUDSOIA"\n"04 Mar 31","4.1"', {"fixing SONIA": 4.1}),
    "boe workbook": (boe_workbook(), {"zero GBP 3M": 3.1, "zero GBP 6M": 3.2, "zero GBP 1Y": 3.3}),
    "japan": (
        (
            "Interest Rate (March 2031),,,,,,,,,,,,,,,(Unit : %)\r\n"
            "Date,1Y,2Y,3Y,4Y,5Y,6Y,7Y,8Y,9Y,10Y,15Y,20Y,25Y,30Y,40Y\r\n"
            "2031/3/4,0.5,-,-,-,-,-,-,-,-,1.5,-,-,-,-,-\r\n,,,\r\n※A footnote,,,\r\n"
        ).encode("cp932"),
        {"par JPY 1Y": 0.5, "par JPY 10Y": 1.5},
    ),
    "canada": (
        '\ufeff"NAME"\n"Rates"\n\n"SERIES"\n"id","label","description"\n"AVG.INTWO","CORRA","CORRA"\n\n"OBSERVATIONS"\n'
        '"date","AVG.INTWO","CORRA_TOTAL_VOLUME","BD.CDN.5YR.DQ.YLD"\n"2031-03-04","2.75","123456","3.0"\n',
        {"fixing CORRA": 2.75, "par CAD 5Y": 3.0},
    ),
}


def saved(folder, content, name="m.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
