"""Write an election as each commission, vendor or form would.

Each gives a folder's files, by name.
"""

import json

from tests.formats.writers import as_csv, as_xlsx, voters


def ranks_of(ranking, size, none=""):
    return [ranking.index(c) + 1 if c in ranking else none for c in range(size)]


def _senate_marks(e):
    """Each candidate is a group of one, so that a short ranking can be a vote above the line."""
    size, none = len(e.candidates), [""] * len(e.candidates)
    return [
        none + ranks_of(r, size) if len(r) == size else ranks_of(r, size) + none for r in voters(e)
    ]


def aec(e):
    header = [
        "State",
        "Division",
        "Vote Collection Point Name",
        " Vote Collection Point ID",
        " Batch No",
        " Paper No",
    ]
    header += [f"{chr(65 + c)}:Party {c}" for c in range(len(e.candidates))]
    header += [f"{chr(65 + c)}:{name}" for c, name in enumerate(e.candidates)]
    return {
        "a.csv": as_csv(
            [header, *(["XT", "East", "Hall", 1, 1, i, *m] for i, m in enumerate(_senate_marks(e)))]
        )
    }


def aec_2016(e):
    rows = [
        "ElectorateNm,VoteCollectionPointNm,VoteCollectionPointId,BatchNo,PaperNo,Preferences",
        "--,--,--,--,--,--",
    ]
    marks = (
        ",".join("*" if mark == 1 else str(mark) for mark in marks) for marks in _senate_marks(e)
    )
    rows += [f'East,Hall,1,1,{i},"{mark}"' for i, mark in enumerate(marks)]
    people = [["XT", chr(65 + c), 1, *name.split(), "Party"] for c, name in enumerate(e.candidates)]
    header = [
        "state_ab",
        "ticket",
        "ballot_position",
        "surname",
        "ballot_given_nm",
        "party_ballot_nm",
    ]
    return {"a.csv": "\n".join(rows), "candidates.csv": as_csv([header, *people[::-1]])}


def nsw(e):
    header = (
        "VoteType Venue/VoteSubType VCBallotPaperID PreferenceNumber CandidateName GroupCode "
        "DrawOrder Formality Type"
    )
    rows = []
    for i, r in enumerate(voters(e)):
        above = i % 2 and len(r) < len(e.candidates)
        for rank, c in reversed(list(enumerate(r, 1))):
            mark = (
                ["", chr(65 + c), "", "Formal", "RATL"]
                if above
                else [e.candidates[c], chr(65 + c), 1, "Formal", "BTL"]
            )
            rows.append(["PP", "Hall", i, rank, *mark])
    rows.append(["iVote", "Web", 0, 1, e.candidates[0], "A", 1, "Informal", "BTL"])
    return {"a.txt": as_csv([header.split(), *rows]).replace(",", "\t")}


def act(e):
    marks = [[7, i, rank, c, 1, 0] for i, r in enumerate(voters(e)) for rank, c in enumerate(r, 1)]
    people = [[2, c, 1, name] for c, name in enumerate(e.candidates)]
    return {
        "EastTotal.txt": as_csv([["batch", "pindex", "pref", "pcode", "ccode", "rcand"], *marks]),
        "ELECTORATES.TXT": "ecode,electorate\n1,West\n2,East\n",
        "groups.txt": "ecode,pcode,pname\n2,0,Party\n",
        "Candidates.txt": as_csv(
            [["ecode", "pcode", "ccode", "cname"], [1, 0, 1, "Someone Else"], *people]
        ),
    }


def scot_dat(e):
    head = [
        "1 Ward",
        f"{e.seats} {len(e.candidates)} {len(e.counts)} {e.ballots}",
        *(f"{n}, Ind" for n in e.candidates),
    ]
    lines = (" ".join(map(str, [n, *ranks_of(r, len(e.candidates), 0)])) for r, n in e.rankings())
    return {"a.dat": "\n".join([*head, *lines])}


def choiceplus(e):
    people = [
        f'.CANDIDATE C{c}, "{", ".join(name.split()[::-1])}"' for c, name in enumerate(e.candidates)
    ]
    lines = (
        f"{i},1,1,1) " + ",".join(f"C{c}[{k}]" for k, c in enumerate(r, 1))
        for i, r in enumerate(voters(e))
    )
    return {
        "a.chp": "\n".join(
            [".TITLE Ward", f".ELECT {e.seats}", *people, "# a remark", ".INCLUDE Ward\\1.PRM"]
        ),
        "ward/1.prm": "\n".join(lines),
    }


def dominion_json(e):
    def version(ranking, current):
        marks = [
            {"CandidateId": c, "Rank": k, "IsAmbiguous": False, "IsVote": k == 1}
            for k, c in enumerate(ranking, 1)
        ]
        marks.append({"CandidateId": 1, "Rank": 1, "IsAmbiguous": True})
        return {
            "IsCurrent": current,
            "Cards": [{"Contests": [{"Id": 9, "Marks": []}, {"Id": 3, "Marks": marks}]}],
        }

    sessions = [
        {"RecordId": i, "Original": version((0,), False), "Modified": version(r, True)}
        for i, r in enumerate(voters(e))
    ]
    contests = [
        {"Id": 3, "Description": "Board", "VoteFor": e.seats, "NumOfRanks": 6},
        {"Id": 9, "NumOfRanks": 0},
    ]
    people = [{"Id": c, "Description": name, "ContestId": 3} for c, name in enumerate(e.candidates)]
    files = {
        "ContestManifest.json": {"List": contests},
        "CandidateManifest.json": {"List": people},
        "CvrExport_0.json": {"Sessions": sessions[:2]},
        "CvrExport_7.json": {"Sessions": sessions[2:]},
    }
    return {name: json.dumps(content) for name, content in files.items()}


def dominion_csv(e):
    cells = [(k, c) for k in range(len(e.candidates)) for c in range(len(e.candidates))]
    contest = f'"Board (Number of positions={e.seats}, Number of ranks={len(e.candidates)})"'
    rows = [
        ["Election", "5.10"],
        ["", "", "Mayor (Vote For=1)", *[contest] * len(cells)],
        ["", "", "Someone", *(f"{e.candidates[c]}({k + 1})" for k, c in cells)],
        ["CvrNumber", "TabulatorNum"],
        [0, 1, 1],
    ]
    rows += [
        [i + 1, 1, 0, *(int(r[k : k + 1] == (c,)) for k, c in cells)]
        for i, r in enumerate(voters(e))
    ]
    return {"a.csv": as_csv(rows)}


def _report(e):
    def snapshot(name, ranking):
        marks = [
            {
                "ContestSelectionId": f"s{c}",
                "SelectionPosition": [{"HasIndication": "yes", "Rank": k}],
            }
            for k, c in enumerate(ranking, 1)
        ]
        return {"@id": name, "CVRContest": [{"ContestId": "k", "CVRContestSelection": marks}]}

    selections = [{"@id": f"s{c}", "CandidateIds": [f"p{c}"]} for c in range(len(e.candidates))]
    people = [{"@id": f"p{c}", "Name": name} for c, name in enumerate(e.candidates)]
    return {
        "Election": [
            {
                "Candidate": people,
                "Contest": [{"@id": "k", "Name": "Board", "ContestSelection": selections}],
            }
        ],
        "CVR": [
            {"CurrentSnapshotId": "b", "CVRSnapshot": [snapshot("a", (0,)), snapshot("b", r)]}
            for r in voters(e)
        ],
    }


def _xml(tag, node, attributes=""):
    if isinstance(node, list):
        return "".join(_xml(tag, item) for item in node)
    if isinstance(node, dict):
        attributes += f' ObjectId="{node["@id"]}"' if "@id" in node else ""
        node = "".join(_xml(name, value) for name, value in node.items() if name != "@id")
    return f"<{tag}{attributes}>{node}</{tag}>"


def cdf_json(e):
    return {"a.json": json.dumps({"@type": "CVR.CastVoteRecordReport"} | _report(e))}


def cdf_xml(e):
    return {
        "a.xml": _xml("CastVoteRecordReport", _report(e), ' xmlns="NIST_V0_cast_vote_records.xsd"')
    }


def hart(e):
    files = {}
    for i, r in enumerate(voters(e)):
        options = [
            {"Name": e.candidates[c], "Value": "0" * k + "1" + "0" * (6 - k)}
            for k, c in enumerate(r)
        ]
        contests = [
            {"Name": "Board", "Id": "k", "Options": {"Option": options}},
            {"Name": "Levy", "Id": "l", "Options": ""},
        ]
        files[f"{i}.xml"] = "\ufeff" + _xml(
            "Cvr", {"Contests": {"Contest": contests}}, ' xmlns="CVRDesign.xsd"'
        )
    return files


def votekit(e):
    size = len(e.candidates)
    rows = [
        ["VoteKit RankProfile"],
        ["Candidates"],
        [f"({name}:N{c})" for c, name in enumerate(e.candidates)],
    ]
    rows += [
        ["Max Ranking Length"],
        [size],
        ["="] * 10,
        [*(f"Ranking_{k + 1}" for k in range(size)), "&", "Weight", "&"],
    ]
    rows += [
        [*(f"{{'N{c}'}}" for c in r), *[""] * (size - len(r)), "&", f"{n}.0", "&"]
        for r, n in e.rankings()
    ]
    return {"a.csv": as_csv(rows)}


def qualtrics(e):
    size = len(e.candidates)
    rows = [
        ["StartDate", "Progress", "ResponseId", *(f"Q2_{c + 1}" for c in range(size)), "Q2_1_TEXT"],
        [
            "Start Date",
            "Progress",
            "Response ID",
            *(f"Board - rank them - {name}" for name in e.candidates),
            "Other",
        ],
        ['"{""ImportId"":""x""}"'] * (size + 4),
    ]
    return {
        "a.csv": as_csv(
            rows
            + [["today", 100, f"R_{i}", *ranks_of(r, size), ""] for i, r in enumerate(voters(e))]
        )
    }


def ms_forms(e):
    rows = [
        [i + 1, "today", "".join(f"{e.candidates[c]};" for c in r)] for i, r in enumerate(voters(e))
    ]
    return {"a.xlsx": as_xlsx([["ID", "Start time", "Order them"], *rows])}


def google_forms(e):
    header = [
        "Timestamp",
        *(f"Your 1st choice first [{name}]" for name in e.candidates),
        "Your age",
    ]
    return {
        "a.csv": as_csv(
            [header, *(["today", *ranks_of(r, len(e.candidates)), 30] for r in voters(e))]
        )
    }


def civs(e):
    return {
        "a.csv": as_csv(
            [e.candidates, *(ranks_of(r, len(e.candidates), "No opinion") for r in voters(e))]
        )
    }


def ess(e):
    size = len(e.candidates)
    rows = [
        [
            "Cast Vote Record",
            "Precinct",
            *(f"Board Choice {k + 1} of {size} ({45 + k})" for k in range(size)),
        ]
    ]
    for i, r in enumerate(voters(e)):
        rows.append(
            [
                i,
                1,
                *(e.candidates[c] + f" ({c})" * (i % 2) for c in r),
                *["undervote"] * (size - len(r)),
            ]
        )
    return {"a.xlsx": as_xlsx(rows)}


def stack_exchange(e):
    lines = ["1 0 " + " ".join(str(c + 1) for c in r) + " 0 0" for r in voters(e)]
    return {
        "a.blt": "\n".join([f"{len(e.candidates)} {e.seats}", *lines, "0", *e.candidates, "Ward"])
    }


_ALL = (
    aec,
    aec_2016,
    nsw,
    act,
    scot_dat,
    choiceplus,
    dominion_json,
    dominion_csv,
    cdf_json,
    cdf_xml,
    hart,
    votekit,
)
EXPORTS = {
    writer.__name__: writer
    for writer in (*_ALL, qualtrics, ms_forms, google_forms, civs, ess, stack_exchange)
}
