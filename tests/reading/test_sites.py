import json

import numpy as np
import pytest

from stdglm import InputError
from stdglm.reading.options import Reading
from stdglm.reading.sites.matching import match_sites
from stdglm.reading.sites.site_list import read_site_list

POINTS = [[7.1, 50.73], [7.125, 50.7]]
FEATURES = [
    {"properties": {"Name": n}, "geometry": {"type": "Point", "coordinates": p}}
    for n, p in zip("AB", POINTS)
]


@pytest.mark.parametrize(
    "text",
    [
        "site,longitude,latitude\nA,7.1,50.73\nB,7.125,50.7\n",
        (
            "Standorte 2024\n\nZähler;Breitengrad;Längengrad;Seit\nA;50,73;7,1;2015\n"
            "B;50,7;7,125;2016\n"
        ),
        'ID,Nom,geo\nA,Pont,"50.73, 7.1"\nB,Rue,"50.7, 7.125"\nB,Rue,"50.7, 7.125"\n',
        "name\tgeometry\nA\tPOINT (7.1 50.73)\nB\tPOINT (7.125 50.7)\n",
        "site_id,site_name,xlong,ylat\nA,Pont,7.1,50.73\nB,Rue,7.125,50.7\nSource: the city,,,\n",
        "site,lon,lat\n,deg,deg\nA,7.1,50.73\nB,7.125,50.7\nTotal,14.225,101.43\n",
        'name,X/Y\nA,"7.1, 50.73"\nB,"7.125, 50.7"\n',
        json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    ],
)
def test_spellings_of_one_list(write, text):
    frame = read_site_list(write(text)).frame
    assert (list(frame.index), list(frame.columns)) == (["A", "B"], ["longitude", "latitude"])
    np.testing.assert_allclose(frame, POINTS)


def test_a_projected_system(write):
    path = write("site,x,y\nA,500000,0\n")
    np.testing.assert_allclose(
        read_site_list(path, options=Reading(crs="EPSG:32632")).frame, [[9, 0]], atol=1e-9
    )
    assert read_site_list(path).frame.to_dict("list") == {"x": [500000], "y": [0]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("site,height\nA,3\n", "has no coordinates"),
        ("site,longitude,latitude\nA,7.1,50.7\nB,,50.7\n", r"row 3 \(site B\).*no coordinates"),
        ("site,longitude,latitude\nA,365000,5620000\n", "row 2.*'365000' is not in degrees.*--crs"),
        ("site;lon;lat\nA;7.134.297;5.072.213\n", "spreadsheet has ruined"),
        ("site,x,y\nA,1,2\nA,1,3\n", "row 3.*'A' is listed twice"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(InputError, match=f"sites.csv.*{message}"):
        read_site_list(write(text, "sites.csv"))


@pytest.mark.parametrize(
    ("name", "match"),
    [
        ("compteur_100054073", "100054073"),
        ("100054073 (Somewhere)", "100054073"),
        ("COTE SAINTE CATHERINE", "100054073"),
        ("Suedbruecke", "7"),
        ("007", "7"),
        ("Counter 7", "7"),
        ("Main Street 7", None),
        ("100054074", None),
    ],
)
def test_matching(name, match):
    offered = {"100054073": ["Côte-Sainte-Catherine"], "7": ["Südbrücke"]}
    assert match_sites({name: []}, offered, "sites.csv").get(name) == match


def test_a_doubtful_match_is_refused():
    with pytest.raises(InputError, match="fits '1', '2'"):
        match_sites({"pont": []}, {"1": ["Pont"], "2": ["Pont"]}, "sites.csv")
    with pytest.raises(InputError, match="all fit '1'"):
        match_sites({"pont": [], "PONT": []}, {"1": ["Pont"]}, "sites.csv")


def test_two_names_are_not_both_cut_short():
    assert (
        match_sites(
            {"North Bridge": [], "North Park": []}, {"South Bridge": [], "South Park": []}, ""
        )
        == {}
    )
    assert match_sites({"counter 7": []}, {"site_7": []}, "") == {"counter 7": "site_7"}


@pytest.mark.parametrize("header", ["Name,Länge,Breite,Rechtswert,Hochwert", "Name,p,q,E,N"])
def test_planar_headers(write, header):
    frame = read_site_list(write(f"{header}\nA,120,2.5,565000,5934000\n")).frame
    assert frame.to_dict("list") == {"x": [565000], "y": [5934000]}
