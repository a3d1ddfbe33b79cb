"""Random requests that use every field, and their workbooks."""

import io
from datetime import UTC, datetime, timedelta, timezone
from random import Random

import openpyxl

from service.exports.files import export
from service.workbook.models import WorkbookParameters
from service.workbook.reading import import_workbook
from solver_core.kinds import KINDS

AWKWARD = [
    *("017", "1e5", "=1+1", "NULL", " padded ", "a;b", "a:b", "東京 & <大阪>", "'quoted'", "TRUE"),
    *("2026-03-02", "[1]", "_x0041_", "from \\ to", "-", "a,b", "A", "a", "@home", "e\u0301"),
]
TEXTS = [*AWKWARD, "two\nlines", "tab\tand\r\nbell\x07", "x" * 500]
START = datetime(2026, 3, 2, tzinfo=UTC)


class Draw(Random):
    def maybe(self, **fields):
        """Each of these fields, or not."""
        chosen = {name: value for name, value in fields.items() if self.random() < 0.6}
        return {name: value for name, value in chosen.items() if value is not None}

    def ids(self, least, most):
        return self.sample(AWKWARD, self.randint(least, most))

    def hours(self):
        return self.uniform(0.1, 9)

    def duration(self):
        return self.choice(
            [
                {"type": "fixed", "value": self.choice([0, self.hours()])},
                {"type": "exponential", "mean": self.hours()},
                {"type": "gamma", "mean": self.hours(), "sd": self.hours()},
                {"type": "lognormal", "mean": self.hours(), "sd": self.choice([0, self.hours()])},
                {"type": "uniform", "min": self.random(), "max": 1 + self.hours()},
                {"type": "empirical", "samples": [self.hours()] * self.choice([1, 3, 3, 2500])},
            ]
        )

    def place(self):
        return {"lat": self.uniform(-1, 1), "lon": self.uniform(-1, 1)}

    def shares(self, names):
        weights = [self.hours() for _ in names]
        return [(name, weight / sum(weights)) for name, weight in zip(names, weights, strict=True)]

    def target(self, types=()):
        typed = self.maybe(call_type=self.choice(types)) if types else {}
        return {"within_hours": self.hours(), "probability": self.uniform(0.5, 0.99), **typed}

    def clocks(self):
        return self.maybe(response_to=self.choice(["departure", "completion"]), clock="elapsed")

    def solver(self):
        return self.maybe(name="highs", time_limit_seconds=self.hours(), seed=self.randrange(99))

    def site(self, name, types):
        visits = {"visits_per_hour": self.random(), "hours": self.duration()}
        mix = [{"call_type": each, "share": share} for each, share in self.shares(types[:2])]
        return {
            "id": name,
            "calls_per_hour": self.choice([0, self.random() / 1e7, self.random()]),
            "repair_hours": self.duration(),
            "location": self.place(),
            **self.maybe(
                name=self.choice(TEXTS),
                optional=True,
                client=self.choice(["007", "a chain"]),
                skills=self.ids(0, 3),
                planned_work=visits | self.maybe(interruptible=True),
                return_visits={"probability": self.random(), "hours": self.duration()},
                call_mix=mix or None,
            ),
        }

    def call(self, sites, types):
        zone = timezone(timedelta(minutes=self.choice([0, 60, -210])))
        opened = (START + timedelta(hours=self.uniform(0, 300))).astimezone(zone)
        return {"site": self.choice(sites), "opened_at": opened} | self.maybe(
            call_type=self.choice(types) if types else None,
            repair_hours=self.hours(),
            technician=self.choice(TEXTS),
            arrived_at=opened + timedelta(hours=self.hours()),
        )

    def demand(self, sites, types, has_history):
        calendar = {"timezone": "Europe/Dublin", "working_hours": "Mon-Fri 08:00-17:00"}
        holidays = ["2026-03-17", "2026-12-25"][: self.randint(0, 2)]
        calendar |= self.maybe(holidays=holidays, max_overtime_hours=self.choice([0, 1.5]))
        fields = self.maybe(calendar=calendar, demand_factor=self.hours())
        if has_history or self.random() < 0.4:
            calls = [self.call(sites, types) for _ in range(self.randint(1, 4))]
            return fields | {
                "history": {"from": START, "to": START + timedelta(14), "calls": calls}
            }
        return fields | self.maybe(
            weekly_profile=[self.choice([0, self.hours()]) for _ in range(168)]
        )

    def travel(self, size):
        roads = {"speed_kmh": 30 + self.hours()} | self.maybe(detour_factor=1.3, cv=self.random())
        matrix = [[self.hours() * (i != j) for j in range(size)] for i in range(size)]
        return self.choice(
            [
                {"type": "none"},
                {"type": "uniform", "hours": self.duration()},
                {"type": "round_trip", **roads},
                {"type": "site_to_site", **roads, **self.maybe(matrix_hours=matrix)},
            ]
        )

    def judged(self, types):
        terms = self.maybe(targets=[self.target(types) for _ in range(self.randint(1, 3))])
        review = {"period_hours": 2191.5} | self.maybe(penalty=self.hours())
        return terms and terms | self.maybe(review=review)

    def call_types(self, types, has_calendar):
        nights = "on_call" if has_calendar else "wait"
        return [
            {"id": name, "share": share}
            | self.maybe(priority=2, repair_hours=self.duration(), out_of_hours=nights)
            for name, share in self.shares(types)
        ]

    def absence(self):
        shares = {"planned_share": self.random() / 2, "unplanned_share": self.random() / 9}
        return shares | self.maybe(confidence=0.9)

    def technician(self, name, travels):
        return {"id": name, "base": self.place(), "skills": AWKWARD} | self.maybe(
            name=self.choice(TEXTS),
            cost=self.hours(),
            max_commute_hours=50 + self.hours() if travels else None,
            repair_time_factor=self.hours(),
            max_utilization=self.uniform(0.1, 1),
            max_sites=self.randint(5, 9),
        )

    def region(self, has_history=False):
        names, people, types, contracts = (self.ids(*n) for n in ((2, 4), (2, 3), (0, 3), (1, 3)))
        fields = self.demand(names, types, has_history)
        travel = self.travel(len(names))
        on_roads = "speed_kmh" in travel
        sites = [self.site(name, types) | {"contract": self.choice(contracts)} for name in names]
        for site in sites:
            offers = [{"contract": each, "revenue": self.hours()} for each in contracts]
            site |= self.maybe(current_technician=self.choice([*people, "pool-2"]), offers=offers)
        trip = (
            self.choice([self.hours(), self.duration()]) if travel["type"] == "round_trip" else None
        )
        pair = {"site": names[0], "technician": "pool"}
        pair |= self.maybe(cost=self.hours(), rule="excluded", repair_hours=self.duration())
        return fields | {
            "contracts": [
                {"id": name, "max_mean_hours": self.hours(), **self.clocks()}
                | self.maybe(priority=3)
                | self.judged(types)
                for name in contracts
            ],
            "sites": sites,
            "technicians": [
                *(self.technician(name, on_roads) for name in people),
                {"id": "pool", "count": 3, "base": self.place()},
            ],
            "travel": travel,
            "call_types": self.call_types(types, "calendar" in fields),
            **self.maybe(leavers=["gone", "0; 18"]),
            **self.maybe(pairs=[pair | {"travel_hours": trip}], absence=self.absence()),
        }

    def assignment(self):
        fields = self.region() | {"objective": "min_crew", "solver": self.solver()}
        if self.random() < 0.2:
            site = {"id": "a", "contract": "b", "calls_per_hour": 0.1}
            site["repair_hours"] = {"type": "fixed", "value": 1}
            return {
                "contracts": [{"id": "b", "targets": [self.target()]}],
                "sites": [site],
                "technicians": [{"id": "c"}],
                "objective": "min_cost",
                "method": "bandwidth",
            }
        cover = {"budget": self.random()} | self.maybe(team_size=3)
        return fields | self.choice([{}, {"cross_cover": cover}, {"max_moves": self.randrange(3)}])

    def evaluation(self, has_history=False):
        fields = self.region(has_history)
        people = [each["id"] for each in fields["technicians"][:-1]]
        plan = []
        for site in fields["sites"][: self.randint(1, 4)]:
            plan.append({"site": site["id"], "technician": self.choice(people)})
            if (contract := self.choice(fields["contracts"])["id"]) != site["contract"]:
                plan[-1]["contract"] = contract
        return fields | {"assignments": plan} | self.maybe(seed=self.randrange(99))

    def teams(self, fields):
        rule = self.maybe(min_difference=3, min_own_calls=2, max_colleague_calls=self.randrange(2))
        team = {"technicians": [each["id"] for each in fields["technicians"][:2]], "rule": rule}
        return fields | self.maybe(teams=[team])

    def simulation(self):
        return self.teams(self.evaluation()) | self.maybe(calls=10**10)

    def replay(self):
        return self.teams(self.evaluation(has_history=True))

    def crew_comparison(self):
        if self.random() < 0.5:
            fields = self.region()
            return fields | {"levels": [self.target([each["id"] for each in fields["call_types"]])]}
        names = self.ids(1, 4)
        return {
            "sites": [self.site(name, []) | self.maybe(current_technician="017") for name in names],
            "levels": [self.target() for _ in range(self.randint(1, 3))],
            "travel": self.travel(len(names)),
            "base": self.place(),
            **self.demand(names, [], has_history=False),
            **self.clocks(),
            **self.maybe(budgets=[0, self.random()], team_size=4, solver=self.solver()),
        }

    def flexibility_study(self):
        return {
            "technicians": [
                {"id": name, "calls_per_hour": self.hours(), "mean_service_hours": self.hours()}
                for name in self.ids(2, 4)
            ],
            "response_limit_hours": self.hours(),
            "budgets": [self.random() for _ in range(self.randint(1, 3))],
            **self.maybe(
                utilizations=[0.5], minimize="late_calls", method="lp", solver=self.solver()
            ),
        }


def random_request(kind, seed):
    draw = Draw(f"{kind} {seed}")
    fields = getattr(draw, kind)() | draw.maybe(
        name=draw.choice(TEXTS), notes=draw.sample(TEXTS, 2)
    )
    return KINDS[kind].request.model_validate(fields)


def empty_result(kind, request):
    """That of a job which was stopped before it found anything."""
    nothing = {"all_met": True, "technicians": [], "sites": []}
    figures = dict.fromkeys(["promised", "replayed", "steady", "actual", "mean_response_hours"])
    blanks = [None] * len(request.history.calls) if kind == "replay" else []
    per_call = [
        "technician",
        "response_hours",
        "in_time",
        "actual_response_hours",
        "actual_in_time",
    ]
    fields = {
        "assignment": dict.fromkeys(["bound", "gap", "evaluation"])
        | {"outcome": "unknown", "objective": "min_crew", "method": "exact"}
        | {"objective_value": 0, "crew_size": 0, "assignments": []},
        "evaluation": nothing,
        "simulation": nothing | {"calls": 0, "warm_up_calls": 0, "seed": 0},
        "replay": {name: [] for name in ("technicians", "sites", "months", "days", "hours_of_week")}
        | {"explanation": "", "draws": 1, "seed": 0, "calls": dict.fromkeys(per_call, blanks)}
        | {
            "overall": figures
            | dict.fromkeys(["calls", "late_calls", "actual_calls"], 0)
            | {"replayed_interval": None}
        },
        "crew_comparison": {"workload": 0, "levels": []},
        "flexibility_study": {"minimize": "late_calls", "points": [], "warnings": []}
        | {"technicians": getattr(request, "technicians", [])},
    }
    return KINDS[kind].result.model_validate(fields[kind])


def workbook_of(request, result):
    return export(request, result, "xlsx").content


def read(content, **parameters):
    """The request and the reply."""
    reply = import_workbook(content, WorkbookParameters(**parameters))
    return KINDS[reply.kind].request.model_validate(reply.request), reply


class Editor:
    """A workbook, changed by the names of its columns and settings."""

    def __init__(self, content):
        self.book = openpyxl.load_workbook(io.BytesIO(content))

    def put(self, sheet, row, /, **cells):
        page = self.book[sheet]
        for name, value in cells.items():
            header = [cell.value for cell in page[1]]
            column = header.index(name) + 1 if name in header else len(header) + 1
            page.cell(1, column, name)
            page.cell(row, column).value = value
        return self

    def add(self, sheet, /, **cells):
        return self.put(sheet, self.book[sheet].max_row + 1, **cells)

    def set(self, sheet, /, **settings):
        names = [cell.value for cell in self.book[sheet]["A"]]
        for name, value in settings.items():
            self.put(sheet, names.index(name) + 1, value=value)
        return self

    @property
    def content(self):
        saved = io.BytesIO()
        self.book.save(saved)
        return saved.getvalue()
