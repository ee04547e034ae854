-- A history of format 1, of made-up cases. Never change it: later releases must open it.
BEGIN TRANSACTION;
CREATE TABLE broadstreet_history (format INTEGER NOT NULL);
INSERT INTO "broadstreet_history" VALUES(1);
CREATE TABLE runs (
    as_of TEXT PRIMARY KEY,
    version TEXT NOT NULL,
    failures INTEGER NOT NULL
);
INSERT INTO "runs" VALUES('2024-06-18','0.1.0',0);
INSERT INTO "runs" VALUES('2024-06-21','0.1.0',0);
CREATE TABLE signals (
    id TEXT NOT NULL,
    disease TEXT NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('new', 'ongoing', 'ended')),
    source TEXT NOT NULL,
    as_of TEXT NOT NULL REFERENCES runs,
    first_seen TEXT NOT NULL,
    last_seen TEXT NOT NULL,
    checked INTEGER NOT NULL,
    note TEXT NOT NULL,
    added_count INTEGER NOT NULL,
    cluster TEXT NOT NULL,
    cases TEXT NOT NULL,
    PRIMARY KEY (as_of, id)
);
INSERT INTO "signals" VALUES('measles-20240621-c2f864','Measles','new','scan','2024-06-21','2024-06-21','2024-06-21',1,'',6,'{"angle": 0.0, "axis_ratio": 1.0, "centre": {"x": 4.125, "y": 3.875}, "centre_id": "PT-OB0", "direction": "high", "end": "2024-06-21", "expected": 0.3313131313131313, "gumbel_pvalue": 1.967998521390706e-06, "llr": 11.7535866272468, "locations": ["PT-OB0", "PT-OB1", "PT-OB2", "PT-OB3", "PT-OB4", "PT-OB5"], "observed": 6, "population": null, "pvalue": 0.001, "radius": 0.0, "rank": 1, "recurrence_days": 508130.46307237056, "relative_risk": 18.391012362178415, "relative_risk_interval": [6.705181369627236, 40.417658398427754], "score": 11.7535866272468, "start": "2024-06-19"}','{"0ab431cadd66bde4": 1, "1dda1d28bc758bc9": 1, "27d5cd9f481d1cc6": 1, "79a98e78748af8fd": 1, "982d5d4f5e4008c4": 1, "f2efa822395952ac": 1}');
INSERT INTO "signals" VALUES('mumps-20240621-0d13c5','Mumps','new','scan','2024-06-21','2024-06-21','2024-06-21',1,'',6,'{"angle": 0.0, "axis_ratio": 1.0, "centre": {"x": 4.125, "y": 3.875}, "centre_id": "row 1207", "direction": "high", "end": "2024-06-21", "expected": 0.3313131313131313, "gumbel_pvalue": 1.967998521390706e-06, "llr": 11.7535866272468, "locations": ["row 1207", "row 1208", "row 1209", "row 1210", "row 1211", "row 1212"], "observed": 6, "population": null, "pvalue": 0.001, "radius": 0.0, "rank": 1, "recurrence_days": 508130.46307237056, "relative_risk": 18.391012362178415, "relative_risk_interval": [6.705181369627236, 40.417658398427754], "score": 11.7535866272468, "start": "2024-06-19"}','{"af0edf0822367b86": 2, "b2dbe450f147163e": 2, "fac28ab01ccd5263": 2}');
COMMIT;
