"""The usual headers of each role in tables of cases and areas, as `find_roles` takes them."""

_ID = "(id|code|cd|no|nr|num|number|key)"
_UNIT = "(km|m|mi|ft|met(er|re)s|kilomet(er|re)s|miles|feet)?"
_DEGREES = "(dd|deg|degrees|decimal|decimaldegrees|wgs84|n|e)?"
_POINT = "(gps|geo|geocoded?|home|res|residence|case|patient|point|decimal|centroid|cent|intpt)"
_PLACE = "(area|location|loc|place|region|zone|district|county|municipality|province|town|ward)"
_VINTAGE = r"(\d\d|\d{4})?"
_DATE = "(date|datum|fecha|dt)"
# Dates that a line list often has, and that are not when the case happened.
_NOT_THE_EVENT = (
    "(?!.*(birth|dob|born|geburt|naissance|nacimiento|vacc|update|modif|creat|extract|export"
    "|candidate|validate|mandate|consolidate))"
)

PLACE = {
    "lat": (f"(lat|latitude|latitud|breitengrad){_DEGREES}", f"{_POINT}(lat|latitude){_VINTAGE}"),
    "lon": (
        f"(lon|long|lng|longitude|longitud|langengrad){_DEGREES}",
        f"{_POINT}(lon|long|lng|longitude){_VINTAGE}",
    ),
    "x": (
        f"(x|xcoord|xcoordinate|coordx|pointx|utmx|centroidx){_UNIT}",
        f"(utm)?(east|easting|eastings){_UNIT}",
    ),
    "y": (
        f"(y|ycoord|ycoordinate|coordy|pointy|utmy|centroidy){_UNIT}",
        f"(utm)?(north|northing|northings){_UNIT}",
    ),
    "geometry": "geometry|geom|thegeom|wkt|wktgeom",
}

TIME = {
    "date": (
        "date|dates|datum|fecha|data|datetime",
        f"{_NOT_THE_EVENT}(.*(date|datum).*|fecha.*|dt(onset|notif|diag|dx|sin|event|report).*"
        f"|(onset|event|report|diag|diagnosis|dx){_DATE}?|symptomonset|diagnosed|reported"
        "|timestamp|weekending|weekstarting|weekbeginning|yearmonth|yearweek)",
    ),
    "time": (r"time|t|time(days?|weeks?|months?|years?|index)|days|period|daynumber|dayno"),
    "year": "(iso|mmwr|epi|onset|report|event|diagnosis|dx)?(year|yr)|annee|ano|jahr",
    "month": "(onset|report|event|diagnosis|dx)?month|mois|mes|monat",
    "week": "(iso|mmwr|epi|cdc|onset|report)?(week|wk)(no|num|number)?|semaine|semana|woche|kw",
    "day": "(onset|report|event|diagnosis|dx)?day|jour|dia",
}

AREA = (
    f"area{_ID}?",
    f"{_PLACE}{_ID}|(county|cnty|tract)?fips(code)?|geoid{_VINTAGE}|(census)?tract{_ID}?"
    f"|zip(code|5)?|zcta5?(ce)?{_VINTAGE}|post(al)?code|plz|[lm]soa{_VINTAGE}(cd|code)?|nuts(id|\\d)",
    f"{_PLACE}(name)?|(county|district)ofresidence|commune|gemeinde|kreis|landkreis|municipio",
    "city|village|neighbou?rhood|borough|parish",
)
COUNT = (
    "count|counts|cases|(n|no|num|number)(of)?cases|casecounts?|observed|falle|casos",
    "deaths|events|n|freq|frequency|anzahl",
)
DISEASE = (
    "disease(name)?|krankheit|maladie|enfermedad",
    "condition(name)?|diseasecode|pathogen|syndrome|illness",
    "diagnosis|organism",
)
CASE = ("case|iscase|casecontrol|caseorcontrol|casectrl|casecontrolstatus", "casestatus|status")
CONTROLS = "controls|(n|no|num|number)(of)?controls|controlcounts?"
POPULATION = (
    "population|pop|populationatrisk|popatrisk|atrisk|einwohner|bevolkerung|poblacion",
    f"(total|tot)?(population|pop)(total|size|est|estimate)?{_VINTAGE}|personyears|denominator"
    "|inhabitants|residents",
)
OF_PEOPLE = ("age", "sex", "gender", "agegroup", "ageyears")  # whole keys, not patterns
EXPECTED = "expected(cases|count|counts|deaths)?|exp"

CASE_ROLES = {
    **TIME,
    **PLACE,
    "area": AREA,
    "count": COUNT,
    "controls": CONTROLS,
    "case": CASE,
    "disease": DISEASE,
    "id": (f"id|case{_ID}", f"(record|event|report){_ID}", f"(patient|person|subject){_ID}"),
}

AREA_ROLES = {
    **PLACE,
    "area": (*AREA[:2], "id|code", *AREA[2:], "name", "state|country", "index"),
    "name": (f"name{_VINTAGE}|{_PLACE}name|label", f"{_PLACE}|namelsad{_VINTAGE}"),
    "population": POPULATION,
    "expected": EXPECTED,
    "count": COUNT,
    "year": (f"{TIME['year']}|census(year|date)?", "date"),
}
