"""The three places that cite the paper agree, and the landmarks are the book's own."""

import csv
import re

import yaml
from pybtex.database import parse_file, parse_string

from bookkit.build.project import ROOT

PAGE = (ROOT / "book/reference/cite.md").read_text(encoding="utf-8")
CITATION = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
(PAPER,) = CITATION["references"]


def test_the_page_the_bibliography_and_the_citation_file_agree():
    shown = parse_string(re.search(r"(?s)```bibtex(.*?)```", PAGE)[1], "bibtex").entries
    listed = parse_file(ROOT / "book/references.bib").entries
    authors = [f"{a['family-names']}, {a['given-names']}" for a in PAPER["authors"]]
    for entry in shown["masoero_mrd"], listed["masoero_journal"]:
        assert list(map(str, entry.persons["author"])) == authors
        for field in "title", "journal", "year", "doi":
            assert entry.fields[field] == str(PAPER[field])
    preprint = re.search(r"arXiv:[\d.]+v\d+", PAPER["notes"])[0]
    for entry in shown["masoero_mrd"], listed["masoero"]:
        assert preprint in entry.fields["note"]
    assert shown["mrd_compendium"].fields["title"] == CITATION["title"]
    assert re.search(r"\w{64}", PAPER["notes"])[0] in PAGE.replace("\n", "")


def test_each_landmark_is_a_place_in_the_claims_table():
    with (ROOT / "book/claims.csv").open(encoding="utf-8", newline="") as file:
        places = " ".join(row["place"] for row in csv.DictReader(file))
    result = r"(?:Assumption|Example|Lemma|Theorem|Remark|Corollary) \w\.\d+"
    landmarks = set(re.findall(result, PAGE))
    assert landmarks and landmarks <= set(re.findall(result, places))
    for appendix in "AB":
        last = max(map(int, re.findall(rf"{appendix}\.(\d+)", places)))
        assert any(name.endswith(f" {appendix}.{last}") for name in landmarks)
